"""The public function `regress`, and the text of its convergence warning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike

from ..._arguments.caller import warn
from ..._arguments.checks import double_dtype, float_dtype
from ..._info import ConvergenceWarning
from ...barycentric import Barycentric
from ...rational import assemble
from ..sampling.data import PairedSamples, paired_samples
from .driver import Solution, describe_outliers, describe_spurious_poles, solve
from .options import (
    RegressOptions,
    add_constraint_options,
    check_against_samples,
    check_regress_options,
)

_Shape = Literal["positive", "increasing", "decreasing", "convex", "concave"]


def regress(
    x: ArrayLike,
    y: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    degree: int | tuple[int, int] | None = None,
    max_degree: int | None = None,
    rtol: float | None = None,
    poles: Literal["stable", "disk", "real"] | ArrayLike | None = None,
    real: bool = False,
    outliers: Literal["drop", "keep"] = "drop",
    passive: Literal["scattering", "immittance"] | None = None,
    shape: _Shape | Sequence[_Shape] | None = None,
) -> Barycentric:
    """Fit a rational function to noisy samples.

    On a line, the fit uses poles for sharp features and a smooth part for the rest, and estimates
    the kind of noise. With `degree` or `poles`, or off a line, it is plain least squares.

    Parameters
    ----------
    x : array_like, shape (M,)
        Real or complex points, in any order. A point may repeat, with different values.
    y : array_like, shape (M, ...)
        The values. Further axes hold functions that get the same poles.
    sigma : array_like, optional
        The relative sizes of the noise: a scalar, one for each sample, or of the shape of `y`.
        Their common scale is estimated. ``abs(y)`` gives a relative fit, and 1 equal weights.
        By default each component has one level, which is estimated.
    degree : int or (int, int), optional
        `n`, or the degrees ``(m, n)`` of numerator and denominator, with ``m <= n + 1``.
        By default the degree is chosen from the samples.
    max_degree : int, default 250
        The most poles that the fit may have, if `degree` is not given.
    rtol : float, optional
        Stop at the first degree whose largest error, over ``max(abs(y))``, is at most this.
        By default the fit goes on until only noise is left.
    poles : {"stable", "disk", "real"} or array_like, optional
        Keep the poles left of the imaginary axis, inside the unit circle or on the real axis,
        or use exactly these.
    real : bool, default False
        Make ``r(conj(x)) == conj(r(x))``, as for a real system at ``x = 2j * pi * f``. Degrees
        count both poles of a pair. Real `x` and `y` always give a real function.
    outliers : {"drop", "keep"}, default "drop"
        Whether outliers are left out and large residuals count less, or all count in full.
    passive : {"scattering", "immittance"}, optional
        At every real ω, keep the singular values of ``r(1j * ω)`` at most 1, or its Hermitian part
        positive semidefinite. It implies ``real=True, poles="stable"``. The points are imaginary,
        and the values scalars or square matrices.
    shape : {"positive", "increasing", "decreasing", "convex", "concave"} or tuple, optional
        Give each component that shape on the whole span of real samples. The shapes of a tuple or
        a list hold together. A positive function may touch 0.

    Returns
    -------
    Barycentric
        It has a `standard_error` and `pole_errors`. Its ``info`` reports the noise and outliers.

    Warns
    -----
    ConvergenceWarning
        If `rtol` is missed. Without it, if the fit runs into `max_degree`, or if `poles` or
        `real` keep it far from the samples, or if it has spurious poles between real samples.
        Also if the samples are far from `passive` or `shape`.
    RuntimeWarning
        If samples are left out, for being bad points, non-finite or masked.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> x = np.linspace(-1, 1, 500)
    >>> y = 1 / (1 + 25 * x**2) + 0.01 * np.random.default_rng(0).normal(size=500)
    >>> r = rd.regress(x, y)
    >>> print(r.degree, f"noise {r.info.noise:.3f}, slope {r(0.2, nu=1):.1f}")
    (2, 2) noise 0.010, slope -2.5
    """
    options = check_regress_options(degree, max_degree, rtol, poles, real, outliers)
    options = add_constraint_options(options, passive, shape)
    r, outlier_message, message = regress_samples(paired_samples(x, y, sigma), options)
    if outlier_message:
        warn(outlier_message, RuntimeWarning)
    if message:
        warn(message, ConvergenceWarning)
    return r


def regress_samples(
    samples: PairedSamples, options: RegressOptions
) -> tuple[Barycentric, str | None, str | None]:
    """Return the fit, and the texts of the warnings on outliers and on convergence, if due."""
    points, values, options = check_against_samples(samples.x, samples.y, options)
    solution = solve(points, values, samples.sigma, options)
    r, outliers = solution.function, solution.info.outliers
    stored_sigma = () if samples.sigma is None else (samples.x, samples.sigma.copy())
    info = replace(solution.info, outliers=samples.indices[outliers], _sigma=stored_sigma)
    # Complex samples without imaginary parts were fitted as real ones, but the result is complex.
    dtype, values = (
        float_dtype(samples.x, samples.y),
        r.values.astype(double_dtype(samples.x, samples.y)),
    )
    return (
        assemble(Barycentric, r.nodes, values, r.weights, dtype, info),
        describe_outliers(info.outliers, points[outliers]) if outliers.size else None,
        None if info.converged else _convergence_message(solution, options),
    )


def _convergence_message(solution: Solution, options: RegressOptions) -> str:
    """Say what the fit reached, why it stopped there, and what the user can do."""
    count = solution.function.degree[1]
    reached = (
        f"the fit reached a relative error of {solution.info.error:.2e} "
        f"with {count} pole{'s' * (count != 1)}"
    )
    if options.rtol is not None:
        reached += f", not rtol={options.rtol:.2e}"
    if solution.constraint_message:
        return f"{reached}. {solution.constraint_message}"
    if solution.spurious.size:
        return f"{reached}. {describe_spurious_poles(solution.spurious)}"
    if options.has_fixed_degree:
        return f"{reached}. Allow more poles, or raise rtol."
    if solution.was_cut_short:
        return f"{reached}. It ran into max_degree={options.degree} while more poles still helped."
    if solution.is_at_noise:
        return f"{reached}. It stopped at the noise level of the values; leave out rtol."
    if options.poles is not None or options.real:
        return (
            f"{reached}. More poles did not help: check that the data suits poles and real. A "
            "frequency response takes x = 2j * np.pi * f, and y.conj() if its phase rises with f."
        )
    return f"{reached}. More poles did not help: raise rtol, or supply more samples."
