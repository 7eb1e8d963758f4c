"""Rational least squares: `regress`, which fits noisy samples.

On a line, the samples are modelled as

    y(x)  =  rational function  +  smooth part  +  noise,

where the smooth part is a Gaussian process. One criterion, an approximation of the marginal
likelihood, chooses the number of poles, the smooth part and the kind of noise. A *plain* fit has no
smooth part and takes the noise as white and Gaussian: it is ordinary nonlinear least squares.
docs/least-squares.md has an overview and measurements.

The modules, in the order in which a fit passes through them:

- `api` is the public function. It has `options` check the arguments, and issues the warnings.
- `driver` runs one fit, through the next four steps.
- `scaling` sorts and scales the samples into a `Problem`, without the rows that `duplicates` finds.
- `search/` chooses the poles, the covariance and the outliers, and returns the plausible models. It
  builds on `varpro/`, which fits a given number of poles, and that on `covariance/`, which
  describes the smooth part and the noise.
- `averaging` turns those models into one rational function with standard errors.
- `constrained` makes that function passive, or gives it a shape, if that was asked for.

With a set degree, `set_degree` first tries a compiled solver, which settles most such fits.
`refinement` is a shortcut for `fit` and `approximate`, which only optimises given poles. `linalg`
holds the linear algebra that all of them share.
"""
