"""A quick part of each sweep in ``benchmarks/sweeps``."""
