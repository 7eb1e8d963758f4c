"""Least squares on synthetic noise: ``python -m benchmarks.reports.noisy``."""

import time

import numpy as np

import ratderiv as rd

from ..suite.noisy import SAMPLES, against_the_bound, eight_resonances, line_on_a_drift, peak_bytes
from ..suite.noisy_cases import RESONANCE_SETTINGS


def main():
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

    for samples, degree in (eight_resonances, 8), (line_on_a_drift, None):
        for count in SAMPLES:
            x, y = samples(count)
            start = time.perf_counter()
            rd.regress(x, y, degree=degree)
            seconds, megabytes = time.perf_counter() - start, peak_bytes(x, y, degree) / 1e6
            print(f"{samples.__name__}, {count} samples: {seconds:.2f} s, {megabytes:.1f} MB")


if __name__ == "__main__":
    main()
