"""Least squares on synthetic noise: ``python -m benchmarks.noisy``, and what asv tracks."""

import time
import tracemalloc
import warnings

import numpy as np
from scipy.interpolate import make_smoothing_spline
from scipy.stats import gmean

import ratderiv as rd

from .noisy_cases import FINE, FUNCTIONS, RESONANCE_SETTINGS, SETTINGS, resonances, rms, slope_error

SAMPLES = [2_000, 20_000, 200_000]


def over_the_spline(fit, settings=SETTINGS, seeds=range(3)):
    """Return the slope error over that of SciPy's smoothing spline, for each case."""
    with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
        return np.array(
            [
                slope_error(fit, f, *setting, seeds)
                / slope_error(make_smoothing_spline, f, *setting, seeds)
                for f in FUNCTIONS.values()
                for setting in settings
            ]
        )


def against_the_bound(setting, seed):
    """Return the slope error over the Cramér-Rao bound, and the share within the error bars."""
    x, y, slope, bound = resonances(*setting, seed)
    r = rd.regress(x, y)
    errors = np.abs(r(FINE, 1) - slope)
    return rms(errors) / bound, np.mean(errors < 1.73 * r.standard_error(FINE, 1))


def eight_resonances(count):
    return resonances(8, count, 1e-2, seed=0)[:2]


def peak_bytes(x, y):
    tracemalloc.start()
    rd.regress(x, y, degree=8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class Growth:
    """Time and memory should grow linearly with the number of samples."""

    timeout = 600  # An empty cache makes the first setup slow.
    params = (SAMPLES,)
    param_names = ("samples",)

    def setup(self, count):
        self.samples = eight_resonances(count)
        rd.regress(*eight_resonances(200), degree=2)

    def time_regress(self, _):
        rd.regress(*self.samples, degree=8)

    def track_bytes_per_sample(self, count):
        return peak_bytes(*self.samples) / count

    track_bytes_per_sample.unit = "bytes"


class Accuracy:
    """A share of the cases that `main` runs."""

    timeout = 600

    def track_slope_error_over_the_splines(self):
        return gmean(over_the_spline(rd.regress, SETTINGS[::3], seeds=[0]))

    def track_slope_error_over_the_bound(self):
        return gmean([against_the_bound(setting, 0)[0] for setting in RESONANCE_SETTINGS[:3]])

    def track_share_within_the_error_bars(self):
        return np.mean([against_the_bound(setting, 0)[1] for setting in RESONANCE_SETTINGS[:3]])

    track_slope_error_over_the_splines.unit = "ratio"
    track_slope_error_over_the_bound.unit = "ratio"
    track_share_within_the_error_bars.unit = "share"


def main():
    fits = {
        "regress": rd.regress,
        "fit": rd.fit,
        "fit, Thiele": lambda x, y: rd.fit(x, y, method="thiele"),
    }
    for name, fit in fits.items():
        ratios = over_the_spline(fit)
        print(
            f"{name}, slope error over the smoothing spline's in {ratios.size} cases: "
            f"geometric mean {gmean(ratios):.3f}, worst {ratios.max():.2f}",
            flush=True,
        )

    table = np.array(
        [[against_the_bound(setting, seed) for seed in range(10)] for setting in RESONANCE_SETTINGS]
    )
    ratios, shares = table[..., 0], table[..., 1].mean(axis=1)
    print(
        f"slope error over the Cramér-Rao bound in {ratios.size} cases: median "
        f"{np.median(ratios):.2f}, nine in ten {np.quantile(ratios, 0.9):.2f}, "
        f"worst {ratios.max():.2f}"
    )
    print(f"share within 1.73 standard errors, by setting: {shares.round(3)}")

    for count in SAMPLES:
        x, y = eight_resonances(count)
        start = time.perf_counter()
        rd.regress(x, y, degree=8)
        seconds = time.perf_counter() - start
        print(f"8 poles, {count} samples: {seconds:.2f} s, {peak_bytes(x, y) / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
