"""A numba that has dropped one of its private names."""

import pytest

from ..helpers import run_python


@pytest.mark.parametrize(
    "removal",
    [
        "del numba.core.caching.CompileResultCacheImpl",  # Missed on import.
        "del numba.core.dispatcher._DispatcherBase.get_call_template",  # Missed by a decorator.
    ],
)
def test_error_names_the_versions_that_work(removal):
    code = f"""
        import numba
        {removal}
        try:
            import ratderiv
        except ImportError as error:
            print(error)
    """
    message = run_python(code)
    assert message.startswith("ratderiv works with numba 0.61 to")
    assert removal.rpartition(".")[2] in message
