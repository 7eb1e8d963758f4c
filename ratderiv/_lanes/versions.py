"""The error for a release of numba that has changed the private parts that this package uses."""

import contextlib
from collections.abc import Iterator

import numba

# The range of numba's releases that is known to work. Only the message uses it.
_OLDEST, _NEWEST = "0.61", "0.68"


class _UnsupportedNumbaError(ImportError):
    pass


@contextlib.contextmanager
def private_numba() -> Iterator[None]:
    """Turn an error about a missing name in numba into one that says which releases work."""
    try:
        yield
    except _UnsupportedNumbaError:
        raise
    except (ImportError, AttributeError) as error:
        raise _UnsupportedNumbaError(
            f"ratderiv works with numba {_OLDEST} to {_NEWEST}, but numba {numba.__version__} "
            f"lacks something that it needs ({error}); upgrade ratderiv, or run "
            f"pip install 'numba=={_NEWEST}.*'"
        ) from error


@private_numba()
def require(owner: object, *names: str) -> None:
    """Check names that this package sets or overrides, where their absence would raise nothing."""
    for name in names:
        getattr(owner, name)
