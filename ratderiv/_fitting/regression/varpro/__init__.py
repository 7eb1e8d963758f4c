"""Least squares by variable projection, for a given number of poles.

With the poles held, the best values are a linear least-squares problem. So only the poles need a
nonlinear optimiser, which sees the residual that the best values leave (Golub and Pereyra, SIAM
Journal on Numerical Analysis, 1973).

- `problem` holds the scaled samples and counts the unknowns. It uses `sites` for the geometry of
  the sample points, and `regions` for where poles may lie.
- `nodes` chooses a well-conditioned barycentric basis for given poles.
- `model` solves the linear problem in that basis. For stable fits it adds the `gain_prior`.
- `jacobian` linearises a model in its poles, for the optimiser and for standard errors.
- `clearance` keeps poles away from the samples, unless the data shows that they belong there.
- `levenberg_marquardt` moves the poles, using all of the above.
"""
