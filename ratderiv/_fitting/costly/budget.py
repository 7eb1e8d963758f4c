"""``approximate(max_calls=...)``: the ask-and-tell loop of a `Sampler`, with a limit on the calls.

The samples are costly, so they must survive whatever ends the loop. Any exception, and the warning
that the calls ran out, carries the sampler in its attribute `sampler`.
"""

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
from .sampler import Sampler, describe_shortfall


class _BudgetExhausted(BaseException):
    """Raised in place of a call of `f` beyond the limit.

    It derives from `BaseException`, since `Vectorized` may replace an `Exception` from its second
    attempt with the error of its first.
    """


def approximate_within_budget(
    f: Callable[[Any], Any], domain: Domain, options: Options, max_calls: int
) -> RationalFunction:
    """Approximate `f`, calling it at one point at a time and at most `max_calls` times."""
    if options.nu or options.method == "minimax":
        raise ValueError(
            f"max_calls does not go with {'nu' if options.nu else 'minimax'}, which needs many "
            "calls; make a surrogate with max_calls first, and approximate that"
        )
    calls = 0

    def counting_f(x: Any) -> Any:
        nonlocal calls
        if calls == max_calls:
            raise _BudgetExhausted
        calls += 1  # Count first: `f` may do its costly work before it raises on an array.
        # Formulas such as 1 / cosh(x) overflow on the way to their limit at infinity.
        with contextlib.nullcontext() if path_of(domain).is_bounded else np.errstate(all="ignore"):
            return f(x)

    sampler = Sampler(domain, rtol=options.rtol, max_nodes=options.max_poles + 1)
    function = Vectorized("f", counting_f)
    try:
        with contextlib.suppress(_BudgetExhausted):
            while calls < max_calls and not sampler.done:
                x = sampler.ask()
                sampler.tell(x, function.call_allowing_nonfinite(x))
        if not sampler.x.size:
            raise ValueError(
                "max_calls=1 allows one call, and f did not take the array that it got; raise "
                "max_calls, or pass np.vectorize(f)"
            )
        r, info, message = sampler._result(options.fallback)  # noqa: SLF001
        if options.has_no_tolerance:
            info = replace(info, converged=sampler.done)
        elif message:
            warn(message, ConvergenceWarning)
        if not sampler.done:
            rtol = tolerance(Samples(r.nodes, r.values, None), options)
            text = f"{describe_shortfall(info.error, sampler.x.size, rtol)} It ran into max_calls."
            warn(_attach_sampler(ConvergenceWarning(text), sampler), ConvergenceWarning)
        if options.method == "thiele":
            info = replace(info, method="thiele") if info.method == "aaa" else info
            # Convert the fit by approximating it, to well within its own error.
            samples = ContinuumSamples(Vectorized("r", r), domain)
            conversion_rtol = max(min(info.error, 1) / 100, 100 * np.finfo(r.dtype).eps)
            converted = interpolate(samples, check_options("thiele", conversion_rtol, None, None))
            r = converted.with_dtype(r.dtype).function
    except BaseException as error:
        note = f"The {sampler.x.size} samples so far are in its `sampler`."
        _attach_sampler(error, sampler).add_note(note)
        raise
    return with_info(r, info)


def _attach_sampler(error: Any, sampler: Sampler) -> Any:
    """Give an exception or a warning the attribute `sampler`, and return it."""
    error.sampler = sampler
    return error
