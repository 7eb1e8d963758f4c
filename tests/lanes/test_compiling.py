"""The disk cache, and compiling for other CPUs."""

import shutil

import pytest

from ..helpers import (
    ROOT,
    output_of,
    run_python,
    start_python,
)

SLOPE = "import ratderiv as rd; print(rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])(3.0, 1))"


def test_processes_race_on_an_empty_cache_and_later_ones_use_it(tmp_path):
    # Kernels compile whether or not numba is switched off for the user's own code.
    racers = [
        start_python(SLOPE, NUMBA_CACHE_DIR=tmp_path, NUMBA_DISABLE_JIT=off) for off in (0, 0, 1)
    ]
    assert [output_of(racer) for racer in racers] == ["6.0"] * 3
    assert len(list(tmp_path.rglob("*termwise*.nbc"))) == 1  # Only the variant that the call needs.
    report = run_python(SLOPE, NUMBA_CACHE_DIR=tmp_path, NUMBA_DEBUG_CACHE=1)
    assert "data loaded" in report
    assert "data saved" not in report


def test_all_routes_work_with_numba_switched_off():
    code = """
        import numba, ratderiv as rd
        from tests.helpers import arrays_of, square
        slope = numba.njit(lambda r: r.derivatives(3.0, 1)[1])
        arrays = arrays_of(square())
        print(slope(square()), rd.jit.barycentric(3.0, 1, *arrays))
        print(rd.gufuncs.nearest_node(1, [0, 1]))
        print(numba.config.DISABLE_JIT, numba.extending.is_jitted(slope))
    """
    assert run_python(code, NUMBA_DISABLE_JIT=1).split() == ["6.0", "6.0", "1", "1", "False"]


@pytest.fixture
def copied_package(tmp_path):
    shutil.copytree(
        ROOT / "ratderiv", tmp_path / "ratderiv", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def test_works_without_a_writable_cache_folder(copied_package):
    # A file where each folder should be stops even root.
    for package in "_kernels", "_lanes":
        blocked = copied_package / "ratderiv" / package / "__pycache__"
        blocked.touch()
    folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], blocked)
    assert run_python(SLOPE, PWD=copied_package, **folders) == "6.0"
    assert not list(copied_package.rglob("*.nbc"))


def test_edit_to_a_callee_in_another_file_is_not_hidden_by_the_cache(copied_package):
    code = "import ratderiv as rd; print(rd.gufuncs.nearest_node(0.1, [0.0, 1.0]))"
    assert run_python(code, PWD=copied_package) == "0"
    source = copied_package / "ratderiv" / "_lanes" / "arithmetic.py"
    source.write_text(source.read_text().replace("else magnitude(a)", "else -magnitude(a)"))
    assert run_python(code, PWD=copied_package) == "1"


def test_extended_precision_holds_on_a_cpu_without_fma():
    code = """
        import numpy as np
        from tests.helpers import sample_function
        from tests.reference import exact_derivatives, relative_errors
        r, x = sample_function("barycentric"), np.linspace(-1, 1, 19)
        computed = r.derivatives(x, 12, precision="extended")
        print(relative_errors(computed, exact_derivatives(r, x, 12)).max())
    """
    assert float(run_python(code, NUMBA_CPU_NAME="generic")) < 5e-16
