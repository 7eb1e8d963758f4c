"""Accuracy, time and memory of least squares on synthetic noise."""

import tracemalloc

import numpy as np
from scipy.stats import gmean

import ratderiv as rd

from .noisy_cases import FINE, RESONANCE_SETTINGS, resonances, rms
from .slope_cases import SIGNALS

SAMPLES = [2_000, 20_000, 200_000]


def against_the_bound(setting, seed):
    """Return the slope error over the Cramér-Rao bound, and the share within the error bars."""
    x, y, slope, bound = resonances(*setting, seed)
    r = rd.regress(x, y)
    errors = np.abs(r(FINE, 1) - slope)
    return rms(errors) / bound, np.mean(errors < 1.73 * r.standard_error(FINE, 1))


def eight_resonances(count):
    return resonances(8, count, 1e-2, seed=0)[:2]


def line_on_a_drift(count):
    x = np.linspace(-1, 1, count)
    return x, SIGNALS["mixed"]["line on drift"](x) + 0.05 * np.random.default_rng(0).normal(
        size=count
    )


def peak_bytes(x, y, degree):
    tracemalloc.start()
    rd.regress(x, y, degree=degree)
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
        return peak_bytes(*self.samples, 8) / count

    track_bytes_per_sample.unit = "bytes"


class GrowthOfTheModel:
    """The same with default options, for a signal that needs poles and a smooth part."""

    timeout = 600
    params = (SAMPLES,)
    param_names = ("samples",)
    once = ((SAMPLES[0],),)  # The largest takes half a minute.

    def setup(self, count):
        self.samples = line_on_a_drift(count)
        rd.regress(*line_on_a_drift(100))

    def time_regress(self, _):
        rd.regress(*self.samples)

    def track_bytes_per_sample(self, count):
        return peak_bytes(*self.samples, None) / count

    track_bytes_per_sample.unit = "bytes"


class Accuracy:
    """A share of the cases that `main` runs."""

    timeout = 600

    def track_slope_error_over_the_bound(self):
        return gmean([against_the_bound(setting, 0)[0] for setting in RESONANCE_SETTINGS[:3]])

    def track_share_within_the_error_bars(self):
        return np.mean([against_the_bound(setting, 0)[1] for setting in RESONANCE_SETTINGS[:3]])

    track_slope_error_over_the_bound.unit = "ratio"
    track_share_within_the_error_bars.unit = "share"
