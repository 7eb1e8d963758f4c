"""`pole_errors`, against the scatter of repeated experiments."""

import pickle

import numpy as np
import pytest

import ratderiv as rd

from ..fitting.regression.cases import noisy, rms
from ..helpers import ROOT

X = np.linspace(-1, 1, 200)
S = 1j * np.linspace(0.1, 4, 200)
PEAK = 1 / (1 + 100 * (X - 0.1) ** 2)


@pytest.mark.parametrize(
    ("x", "y", "pole", "options"),
    [
        (X, PEAK, 0.1 + 0.1j, {"degree": 2}),
        (X, PEAK + 0.3 * np.sin(3 * X), 0.1 + 0.1j, {}),
        (X, 0.1 / (X - 0.1 - 0.1j), 0.1 + 0.1j, {"degree": 1}),
        (S, 0.4 / ((S + 0.1) ** 2 + 4), -0.1 + 2j, {"real": True, "poles": "stable"}),
    ],
)
def test_errors_match_the_scatter_of_the_poles(x, y, pole, options):
    misses, stated = [], []
    for seed in range(30):
        r = rd.regress(x, noisy(y, 0.02, seed), **options)
        nearest = np.abs(r.poles() - pole).argmin()
        misses.append(r.poles()[nearest] - pole)
        stated.append(r.pole_errors()[nearest])
    assert rms(np.array(stated)) == pytest.approx(rms(np.array(misses)), rel=0.3)


def test_prescribed_poles_have_no_error_and_a_constant_has_no_poles():
    assert rd.regress(X, noisy(PEAK, 0.02), poles=[0.3j, -0.3j]).pole_errors().tolist() == [0, 0]
    assert rd.regress(X, noisy(PEAK, 0.02), degree=0).pole_errors().shape == (0,)


def test_poles_of_a_smooth_part_have_large_errors_also_after_pickling():
    r = rd.regress(X, noisy(PEAK + 0.3 * np.sin(20 * X), 0.01))
    errors, is_true = pickle.loads(pickle.dumps(r)).pole_errors(), np.abs(r.poles() - 0.1) < 0.12
    assert errors[is_true].max() < 0.01 < 0.05 < errors[~is_true].min()


def test_file_of_an_earlier_release_has_pole_errors():
    r = rd.load(ROOT / "tests" / "data" / "format-2-regression.npz")
    assert (np.abs(r.poles() - np.array([0.2j, -0.2j])[:, None]).min(0) < 4 * r.pole_errors()).all()
    assert r.pole_errors().max() < 0.01


def test_interpolant_says_how_to_get_pole_errors():
    with pytest.raises(ValueError, match=r"no pole errors: get it from regress"):
        rd.fit(X, PEAK).pole_errors()
