"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings

# Stack frames of these packages are not user code. Besides ratderiv itself, they are the packages
# whose decorators can put a frame between two of ours.
_SKIPPED_PACKAGES = {__name__.partition(".")[0], "contextlib", "functools", "numpy"}


def warn(message: str | Warning, category: type[Warning]) -> None:
    """Issue a warning, and attribute it to the innermost stack frame that is user code."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _SKIPPED_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
