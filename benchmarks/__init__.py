"""The `reports` behind the figures of the manual, the `sweeps`, and the `suite` that asv tracks."""

from . import suite  # noqa: F401  # It limits the threads of the BLAS, before NumPy is imported.
