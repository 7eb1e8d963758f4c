"""Benchmarks: ``python -m benchmarks.compare`` for ratios, and asv for history."""

import os

# Ratios are for one thread, unless they say otherwise.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
