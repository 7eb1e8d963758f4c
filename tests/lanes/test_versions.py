"""A numba that has dropped one of its private names."""

import pytest

from ..helpers import run_python


@pytest.mark.parametrize(
    "removal",
    [
        "del numba.core.imputils.lower_constant",  # Imported.
        "del numba.core.lowering.BaseLower.pre_lower",
        "del numba.core.typed_passes.NativeLowering.lowering_class, Base.lowering_class",
        "del numba.config.DISABLE_JIT",  # Assigned to.
        "del numba.core.cpu.CPUTargetOptions.__base__._nrt",  # Passed as an option.
    ],
)
def test_error_names_the_versions_that_work(removal):
    code = f"""
        import numba
        from numba.core.typed_passes import BaseNativeLowering as Base
        {removal}
        try:
            import ratderiv
        except ImportError as error:
            print(error)
    """
    message = run_python(code)
    assert message.startswith("ratderiv works with numba 0.61 to")
    assert removal.rpartition(".")[2] in message
