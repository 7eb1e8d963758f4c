"""Constraints that a fit must meet on a whole continuum: passivity, and shapes such as convexity.

`regression/constrained.py` first fits without constraints, and then asks this package for the
nearest function that has the same poles and meets them. In reading order:

- `cutting_plane` is the solver. It defines `Condition`, the interface of a constraint.
- `shape` implements it for the sign of a real function or of its derivatives on an interval.
- `passivity` implements it for scattering and immittance matrices on the imaginary axis.
"""
