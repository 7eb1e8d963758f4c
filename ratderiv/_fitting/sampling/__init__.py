"""The points and values that a fit works on.

- `samples` defines what every method receives: `Samples` for tabulated data, and
  `ContinuumSamples` for a function that can be sampled anywhere on its domain.
- `data` checks and cleans the arrays that become a `Samples`. It calls `align` to pair xarray and
  pandas objects.
- `mesh` chooses the points of a `ContinuumSamples`. On a line or a half line, `unbounded` first
  finds the part of the domain that needs a mesh.

The rest measure properties of the samples: `noise` estimates their noise level, `decimals` finds
the step to which their values are rounded, and `repeats` finds points that nearly coincide.
"""
