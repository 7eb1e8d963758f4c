"""Benchmarks: ``python -m benchmarks.compare`` for ratios, and asv for history."""
