"""`regress` against scikit-rf's vector fitting, on your Touchstone files.

Usage: python -m benchmarks.networks [file.s2p ...]

Both fit the even samples and the last, and predict the others. Without a file, it takes the
antenna that ships with scikit-rf.
"""

import sys
import time
import warnings

import numpy as np
import skrf
from scipy.stats import gmean
from skrf.vectorFitting import VectorFitting

import ratderiv as rd

from .noisy_cases import rms


def _timed(function, *arguments, **options):
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options), time.perf_counter() - start


def measure(network):
    """Return the poles, error and seconds of vector fitting, a free fit and a stable real one."""
    is_seen = np.arange(len(network)) % 2 == 0
    is_seen[-1] = True
    seen, unseen, ports = network[is_seen], network[~is_seen], range(network.nports)

    theirs = VectorFitting(seen)
    seconds = _timed(theirs.auto_fit)[1]
    order = theirs.get_model_order(theirs.poles)
    predicted = [[theirs.get_model_response(i, j, unseen.f) for j in ports] for i in ports]
    rows = [(order, rms(np.moveaxis(predicted, -1, 0) - unseen.s), seconds)]

    model = {"sigma": 1, "real": True, "poles": "stable", "degree": order}
    for factor, options in (1, {}), (2j * np.pi, model):
        r, seconds = _timed(rd.regress, factor * seen.f, seen.s, **options)
        rows.append((r.degree[1], rms(r(factor * unseen.f) - unseen.s), seconds))
    return rows


def report(networks):
    rd.regress(skrf.data.ring_slot_meas.f, skrf.data.ring_slot_meas.s)(0.0)  # Compile.
    print("| network | samples | ports | auto_fit: poles, s | free: poles, error, s | stable |")
    print("|---" * 6 + "|")
    table = []
    for network in networks:
        (order, error, seconds), free, stable = rows = measure(network)
        table.append(rows)
        print(
            f"| {network.name} | {len(network)} | {network.nports} | {order}, {seconds:.2f} "
            f"| {free[0]}, {free[1] / error:.2f}, {free[2]:.2f} "
            f"| {stable[1] / error:.2f}, {stable[2]:.2f} |",
            flush=True,
        )
    _, errors, seconds = np.transpose(table)
    errors, seconds = gmean(errors[1:] / errors[0], axis=1), seconds.sum(axis=1)
    print(f"free, stable: error ratios {errors.round(2)} in the geometric mean,", end=" ")
    print(f"total time ratios {(seconds[1:] / seconds[0]).round(2)}")


if __name__ == "__main__":
    report([skrf.Network(path) for path in sys.argv[1:]] or [skrf.data.ring_slot_meas])
