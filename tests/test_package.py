"""Importing the package."""

from .helpers import run_python


def test_import_compiles_nothing_and_loads_no_extra():
    code = """
        import sys
        from numba.core import event
        with event.install_recorder("numba:compile") as compiled:
            import ratderiv as rd
        print(len(compiled.buffer))
        rd.Thiele([0, 1], [0, 2])([1, 2])
        print(sorted({"dask", "jax", "xarray", "matplotlib", "pandas"} & set(sys.modules)))
    """
    assert run_python(code).split() == ["0", "[]"]
