"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings

# Decorators of the last three can stand between two frames of the package.
_NOT_THE_USERS = {__name__.partition(".")[0], "contextlib", "functools", "numpy"}


def warn(message: str | Warning, category: type[Warning]) -> None:
    """Attribute a warning to the innermost frame of the user's."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
