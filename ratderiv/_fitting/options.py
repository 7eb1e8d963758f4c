"""Checking the options of the fitting functions."""

from typing import Any, NamedTuple

from .._arguments import checks

_DEFAULT_NODES = {"aaa": 250, "thiele": 500}


class Options(NamedTuple):
    """What a call of `fit` or `approximate` asks for."""

    method: str
    rtol: float | None
    max_nodes: int


def check_options(method: Any, rtol: Any, max_nodes: Any) -> Options:
    """Check the options of `fit` and `approximate`."""
    if not isinstance(method, str) or method.lower() not in _DEFAULT_NODES:
        raise ValueError(f"method must be 'aaa' or 'thiele', but it is {method!r}")
    method = method.lower()
    max_nodes = check_count("max_nodes", max_nodes, least=1)
    return Options(method, check_rtol(rtol), max_nodes or _DEFAULT_NODES[method])


def check_rtol(rtol: Any) -> float | None:
    """Return a tolerance that is real and not negative, or None if none was given."""
    if rtol is None:
        return None
    tolerance = checks.as_finite("rtol", rtol)
    if tolerance.ndim or tolerance.dtype.kind in "bc":
        raise TypeError(f"rtol must be a real number, but it is {rtol!r}")
    if tolerance < 0:
        raise ValueError(f"rtol must not be negative, but it is {rtol}")
    return float(tolerance)


def check_count(name: str, count: Any, least: int) -> int | None:
    """Return an integer of at least `least`, or None if none was given."""
    if count is None:
        return None
    if checks.as_integer(name, count) < least:
        raise ValueError(f"{name} must be at least {least}, but it is {count}")
    return int(count)
