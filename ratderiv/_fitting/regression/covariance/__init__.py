"""The covariance of the samples on a line: a smooth Gaussian process, plus noise.

- `noise` describes the noise: its correlation, its tails and its dependence on the values.
- `fourier` maps the line to [-1, 1], and evaluates sinusoids at its samples.
- `spectrum` is the prior of the smooth part: which frequencies it has, with what variances.
- `smoother` combines the three, and eliminates the smooth part from a least-squares problem.

Nothing here depends on the poles. `search.hyperparameters` chooses the parameters.
"""
