"""The parts of a `Stack`: its `members`, their `evaluation`, and xarray's `labels`."""
