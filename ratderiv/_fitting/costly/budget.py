"""`approximate` with `max_calls`: a `Sampler`'s loop, which keeps the samples whatever happens."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arguments.callables import Vectorized
from ..._arguments.caller import warn
from ..._info import ConvergenceWarning
from ...domains import Domain, path_of
from ...rational import RationalFunction, with_info
from ..interpolation import interpolate, tolerance
from ..options import Options, check_options
from ..sampling.samples import ContinuumSamples, Samples
from .sampler import Sampler, shortfall


class _BudgetSpent(BaseException):
    """Stops a call of `f` that is one too many. `Vectorized` would catch an `Exception`."""


def within_budget(
    f: Callable[[Any], Any], domain: Domain, options: Options, most: int
) -> RationalFunction:
    """Call `f` at one point after another, and at no more than `most`."""
    if options.nu or options.method == "minimax":
        raise ValueError(
            f"max_calls does not go with {'nu' if options.nu else 'minimax'}, which needs many "
            "calls; make a surrogate with max_calls first, and approximate that"
        )
    calls = 0

    def counted(x: Any) -> Any:
        nonlocal calls
        if calls == most:
            raise _BudgetSpent
        calls += 1  # A call that refuses an array may have done all its work by then.
        # Formulas such as 1 / cosh(x) overflow on the way to their limit at infinity.
        with contextlib.nullcontext() if path_of(domain).is_bounded else np.errstate(all="ignore"):
            return f(x)

    sampler = Sampler(domain, rtol=options.rtol, max_nodes=options.max_poles + 1)
    function = Vectorized("f", counted)
    try:
        with contextlib.suppress(_BudgetSpent):
            while calls < most and not sampler.done:
                x = sampler.ask()
                sampler.tell(x, function.finite_or_not(x))
        if not sampler.x.size:
            raise ValueError(
                "max_calls=1 allows one call, and f did not take the array that it got; raise "
                "max_calls, or pass np.vectorize(f)"
            )
        r, info, complaint = sampler._result(options.fallback)  # noqa: SLF001
        if options.has_no_tolerance:
            info = replace(info, converged=sampler.done)
        elif complaint:
            warn(complaint, ConvergenceWarning)
        if not sampler.done:
            rtol = tolerance(Samples(r.nodes, r.values, None), options)
            text = f"{shortfall(info.error, sampler.x.size, rtol)} It ran into max_calls."
            warn(_holding(ConvergenceWarning(text), sampler), ConvergenceWarning)
    except BaseException as error:
        _holding(error, sampler).add_note(
            f"The {sampler.x.size} samples so far are in its `sampler`."
        )
        raise
    if options.method == "thiele":
        info = replace(info, method="thiele") if info.method == "aaa" else info
        exact = ContinuumSamples(Vectorized("r", r), domain)
        aim = max(min(info.error, 1) / 100, 100 * np.finfo(r.dtype).eps)
        r = (
            interpolate(exact, check_options("thiele", aim, None, None))
            .with_dtype(r.dtype)
            .function
        )
    return with_info(r, info)


def _holding(error: Any, sampler: Sampler) -> Any:
    error.sampler = sampler
    return error
