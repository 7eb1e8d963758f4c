"""Models for a simulator: bounded on the whole axis, and passive."""

import inspect
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratderiv as rd
from benchmarks.sweeps.regress import line_scattering

from ..regression.cases import noisy, rms

S = 2j * np.pi * np.geomspace(0.01, 100, 200)


def on_the_axis(r):
    """Return matrices on a sweep, and around each pole however narrow it is."""
    poles = r.poles()
    around = poles.imag[:, None] + poles.real[:, None] * np.linspace(-9, 9, 181)
    top = np.abs(poles).max(initial=1)
    values = r(
        np.append(1j * np.r_[0, top * np.geomspace(1e-9, 1e6, 9000), around.ravel()], np.inf)
    )
    return values if values.ndim == 3 else values[:, None, None]


def gain(r):
    return np.linalg.norm(on_the_axis(r), 2, axis=(1, 2)).max()


def least_real_part(r):
    values = on_the_axis(r)
    return np.linalg.eigvalsh(values + values.mT.conj()).min() / 2


def lossy_line(f):
    s = 2j * np.pi * f
    z, y = 0.1 + 11e-9 * s, 4e-12 * (s + 0.02 * np.abs(s))
    impedance = np.sqrt(z / y)
    return 2 / (
        2 * np.cosh(y * impedance) + (impedance / 50 + 50 / impedance) * np.sinh(y * impedance)
    )


def series_resonator(s):
    z = s / 5 + 3 / s
    return np.moveaxis(np.array([[z, 2 + 0 * z], [2 + 0 * z, z]]) / (2 + z), -1, 0)


@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_line_that_is_not_causal_stays_bounded_and_smooth(spaced):
    f, fine = spaced(1e7, 3e9, 150), spaced(1e7, 3e9, 5000)
    r = rd.regress(2j * np.pi * f, lossy_line(f), real=True, poles="stable")
    assert gain(r) < 10
    assert np.abs(r(2j * np.pi * fine) - lossy_line(fine)).max() < 5e-3


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_true_peak_between_two_samples_keeps_its_height_and_its_two_poles(noise):
    s = 1j * np.linspace(1, 10, 100)
    r = rd.regress(s, noisy(1 / (s**2 + 2e-3 * s + 30.7), noise), real=True, poles="stable")
    assert r.poles().real == pytest.approx([-1e-3] * 2, rel=0.05)


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("f", [series_resonator, lambda s: (s * s - s + 9) / (s * s + s + 9)])
def test_lossless_network_is_passive_and_as_accurate_as_its_noise_allows(f, noise):
    r = rd.regress(S, noisy(f(S), noise), passive="scattering")
    assert gain(r) <= 1 + 1e-9
    assert rms(r(S) - f(S)) < noise / 3 + 1e-12
    assert np.isrealobj(r.state_space()[0])


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize(
    ("f", "degree"),
    [
        (lambda s: 1 / s, None),
        (lambda s: s / (s * s + 30), None),
        (lambda s: s / (s * s + 0.1 * s + 30), (1, 2)),
        (lambda s: np.array([[1, -1], [-1, 1]]) / (s + 1)[:, None, None], None),
    ],
)
def test_immittance_at_the_border_of_passivity(f, degree, noise):
    r = rd.regress(S, noisy(f(S), noise), passive="immittance", degree=degree)
    assert least_real_part(r) >= -1e-9
    assert rms(r(S) - f(S)) < noise + 1e-6


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from(["scattering", "immittance"]))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_system_comes_out_passive(seed, ports, kind):
    rng = np.random.default_rng(seed)
    poles = 10 ** rng.uniform(-1, 2, 3) * (1j - 10 ** rng.uniform(-3, 0, 3))
    residues = noisy(np.zeros((3, ports, ports), complex), 1, seed) * poles.real[:, None, None]
    truth = rd.Barycentric.from_poles(np.r_[poles, poles.conj()], np.r_[residues, residues.conj()])
    r = rd.regress(S, noisy(truth(S), 1e-3), passive=kind, max_degree=12)
    assert (r.poles().real < 0).all()
    assert gain(r) <= 1 + 1e-9 if kind == "scattering" else least_real_part(r) >= -1e-9


def test_prescribed_pole_gives_the_constrained_optimum():
    with pytest.warns(rd.ConvergenceWarning, match=r"far from passive.*gain of 20 at x = 0"):
        r = rd.regress(S, 20 / (S + 1), passive="scattering", poles=[-1], degree=(0, 1))
    assert not r.info.converged
    assert r(0.0) == pytest.approx(1, abs=2e-3)


def test_negative_resistance_is_reported():
    with pytest.warns(rd.ConvergenceWarning, match=r"real part of -0\.3"):
        rd.regress(S, 1 / (S + 1) - 0.3, passive="immittance")


def test_error_bars_of_an_enforced_fit_survive_saving():
    r = rd.regress(S, noisy(series_resonator(S), 1e-3), passive="scattering")
    r.save(file := io.BytesIO())
    twin = rd.load(io.BytesIO(file.getvalue()))
    assert twin.info == r.info
    assert 1e-5 < rms(twin.standard_error(S)) < 1e-3
    assert (np.abs(twin.poles() - np.sort(np.roots([1, 10, 15]))) < 5 * twin.pole_errors()).all()


@pytest.mark.parametrize(
    ("x", "shape", "options", "message"),
    [
        (S, (2,), {}, "scalars or square matrices"),
        (S, (2, 3), {}, "scalars or square matrices"),
        (S.imag, (), {}, "imaginary axis"),
        (S + 0.1, (), {}, "imaginary axis"),
        (S, (), {"poles": "disk"}, "left of the imaginary axis"),
        (S, (), {"poles": [1.0]}, "left of the imaginary axis"),
        (S, (), {"degree": (2, 1)}, "bounded at infinity"),
        (S, (), {"shape": "convex"}, "pass one"),
        (S, (), {"passive": True}, "must be one of 'scattering', 'immittance'"),
    ],
)
def test_what_cannot_be_passive_is_an_error(x, shape, options, message):
    with pytest.raises(ValueError, match=message):
        rd.regress(x, np.ones((x.size, *shape)), **{"passive": "scattering"} | options)


def test_type_is_kept_even_if_only_zero_is_passive():
    with pytest.warns(rd.ConvergenceWarning, match="held by degree"):
        r = rd.regress(S, 1 / (S + 1) ** 2, passive="immittance", degree=(0, 2))
    assert abs(r(np.inf)) < 1e-12


@pytest.mark.parametrize(
    ("impedance", "delay", "lowest", "count"), [(75, 3e-10, 1e7, 101), (100, 1.6e-10, 2e9, 51)]
)
def test_exact_lossless_line_has_a_passive_state_space(impedance, delay, lowest, count):
    s, fine = (2j * np.pi * np.linspace(lowest, 3e9, n) for n in (count, 1000))
    r = rd.regress(s, line_scattering(s, impedance, delay), passive="scattering")
    assert np.abs(r(fine) - line_scattering(fine, impedance, delay)).max() < 1e-3
    assert gain(r) <= 1 + 1e-6
    assert np.linalg.norm(r.state_space()[3], 2) <= 1 + 1e-6


def test_passive_fit_leaves_the_warning_filters_alone(monkeypatch):
    """All threads share them, so even a change that is undone later is a fault."""
    callers, original = [], warnings.catch_warnings

    def recorded(**options):
        callers.append(inspect.currentframe().f_back.f_globals["__name__"])
        return original(**options)

    monkeypatch.setattr(warnings, "catch_warnings", recorded)
    rd.regress(S, noisy(series_resonator(S), 1e-3), passive="scattering")
    assert not [name for name in callers if name.startswith("ratderiv")]
