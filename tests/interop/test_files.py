"""Saving, loading, pickling and copying."""

import copy
import io
import pickle

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import ROOT, assert_same_bits, sample_function, square

X32 = np.linspace(0, 1, 30, dtype=np.float32)
FUNCTIONS = {
    "plain": square,
    "Thiele": lambda: sample_function("thiele", "complex"),
    "float32": lambda: rd.fit(X32, np.exp(X32), method="thiele"),
    "array-valued": lambda: rd.Barycentric([0, 1, 2], np.arange(12).reshape(3, 2, 2), [1, 0, 1j]),
    "scattered": lambda: rd.fit([0, 1, 1j], [1, 2, 4], degree=1),
    "interval": lambda: rd.approximate(lambda x: np.exp(x), (0, 1j)),
    "disk": lambda: rd.approximate(np.exp, rd.Circle(1j, 2).interior()),
    "polygon": lambda: rd.approximate(np.reciprocal, rd.Polygon([1, 1j, -1, -1j]).exterior()),
}


def save_and_load(r, folder):
    r.save(folder / "r.npz")
    return rd.load(folder / "r.npz")


@pytest.fixture(params=["file", "pickle", "copy", "deepcopy"])
def duplicate(request, tmp_path):
    """Return each of the four ways to duplicate a function, in turn."""
    return {
        "file": lambda r: save_and_load(r, tmp_path),
        "pickle": lambda r: pickle.loads(pickle.dumps(r)),
        "copy": copy.copy,
        "deepcopy": copy.deepcopy,
    }[request.param]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_duplicate_has_the_same_bits_and_info(duplicate, name):
    r = FUNCTIONS[name]()
    restored = duplicate(r)
    assert (type(restored), restored.dtype, restored.info) == (type(r), r.dtype, r.info)
    for array in ("nodes", "values", "weights"):
        assert_same_bits(getattr(restored, array), getattr(r, array))
        assert not getattr(restored, array).flags.writeable
    assert_same_bits(restored(X32, 1), r(X32, 1))


def test_curve_of_a_lambda_survives(duplicate):
    r = rd.approximate(np.exp, rd.Curve(lambda t: np.exp(2j * np.pi * t), closed=True).interior())
    domain = duplicate(duplicate(r)).info.domain
    assert repr(domain).endswith("closed=True).interior()")
    assert abs(domain.point(0.3) - np.exp(0.6j * np.pi)) < 1e-5


def test_files_of_format_1_open():
    r = rd.load(ROOT / "tests" / "data" / "format-1-barycentric.npz")
    assert (r.info.converged, r.info.domain) == (True, rd.Circle(0, 2).interior())
    np.testing.assert_allclose(r(0.5, 1), [np.exp(0.5), np.cos(0.5)], rtol=1e-10)
    r = rd.load(ROOT / "tests" / "data" / "format-1-thiele.npz")
    assert (r.info, r.dtype, r.weights.tolist()) == (None, np.float32, [1, -2, -1])


@pytest.mark.parametrize("source", ["files of format 2", "pickle of release 0.2.0"])
def test_newer_saved_functions_open_whole(source):
    folder, names = ROOT / "tests" / "data", ["regression", "minimax", "derived"]
    if source.startswith("files"):
        saved = {name: rd.load(folder / f"format-2-{name}.npz") for name in names}
    else:
        saved = pickle.loads((folder / "release-0.2.0.pickle").read_bytes())
        assert saved["antiderivative"](1.0) == pytest.approx(2 * (np.e - 1))
        assert saved["derivative"](1.0) == pytest.approx(2 * np.e)
    runge, best, twice_exp = (saved[name] for name in names)
    assert (runge.info.noise, runge.info.outliers) == (pytest.approx(0.01, rel=0.1), [50])
    assert abs(runge(0.2, 1) + 2.5) < 3 * runge.standard_error(0.2, 1) < 0.1
    assert best.info.domain == rd.Interval(-np.inf, 0)
    assert best.info.lower_bound == pytest.approx(8.652240695e-5, rel=1e-3)
    assert (twice_exp.info, twice_exp.solve(3)) == (None, pytest.approx([np.log(1.5)]))


@pytest.mark.parametrize("name", ["format-3-averaged.npz", "format-3-averaged.pickle"])
def test_saved_average_of_models_opens_whole(name):
    path = ROOT / "tests" / "data" / name
    r = rd.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    assert (r.info.noise, r.info.correlation) == pytest.approx((0.0185, 0.500), rel=1e-2)
    x = np.linspace(-1, 1, 50)
    errors = np.abs(r(x, 1) - 1 - 15 * np.cos(15 * x))
    assert np.linalg.norm(errors) < 2 * np.linalg.norm(r.standard_error(x, 1)) < 5


def test_file_has_the_oldest_format_that_holds_the_function():
    x = np.linspace(-1, 1, 60)
    y = np.exp(x) + 0.05 * np.random.default_rng(0).normal(size=60)
    for version, r in enumerate(
        [rd.fit(x, np.exp(x)), rd.regress(x, y, degree=1), rd.regress(x, y)]
    ):
        r.save(file := io.BytesIO())
        assert np.load(io.BytesIO(file.getvalue()))["ratderiv_format"] == version + 1


@pytest.fixture(scope="module")
def released():
    """Return the objects that release 0.1.0 pickled, by name."""
    return pickle.loads((ROOT / "tests" / "data" / "release-0.1.0.pickle").read_bytes())


def test_fits_pickled_by_release_0_1_0_work_on_their_domains(released, tmp_path):
    assert len(released["fits of exp"]) == 18
    for name, r in released["fits of exp"].items():
        assert type(r) is (rd.Thiele if name.startswith("thiele") else rd.Barycentric)
        assert r.info.converged
        np.testing.assert_allclose(r(r.nodes, 1), np.exp(r.nodes), rtol=1e-9)
        if r.info.domain is not None:
            assert rd.derivative_error(r, np.exp, nu=0) < 1e-11
        assert pickle.loads(pickle.dumps(r)).info == r.info
        assert_same_bits(save_and_load(r, tmp_path)(0.3), r(0.3))


def test_other_objects_pickled_by_release_0_1_0_work(released):
    assert released["fits of exp"]["aaa on disk"].info.domain == rd.Circle(0.5j, 0.75).interior()
    assert released["exterior"] == rd.Circle().exterior()
    assert released["derivative"](0.5) == pytest.approx(np.exp(0.5), rel=1e-9)
    assert_same_bits(released["single"](2.0), np.float32(4))


def test_method_and_validation_error_are_saved(tmp_path):
    x = np.linspace(0, 1, 14)
    r = rd.fit(x, np.tanh(5 * x))
    for restored in save_and_load(r, tmp_path), pickle.loads(pickle.dumps(r)):
        assert restored.info == r.info
        assert restored.info.method == r.info.method is not None
        assert restored.info.validation_error == r.info.validation_error > 0
    old = rd.load(ROOT / "tests" / "data" / "format-3-averaged.npz").info
    assert (old.method, old.validation_error) == (None, None)


def test_result_of_arithmetic_keeps_the_error_that_it_inherited(tmp_path):
    fit = rd.approximate(np.exp, rtol=1e-5)
    save_and_load(2 * fit, tmp_path).save(file := io.BytesIO())
    assert np.load(io.BytesIO(file.getvalue()))["inherited_error"] == fit.info.error > 0


def test_complex_regression_with_real_arrays_from_release_0_3_0_opens():
    r = rd.load(ROOT / "tests" / "data" / "format-2-complex-regression.npz")
    assert r(0.5).dtype == complex
    assert abs(r(0.5) - 0.5) < 0.01
