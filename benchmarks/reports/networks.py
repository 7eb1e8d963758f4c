"""`regress` against scikit-rf's vector fitting, on your Touchstone files.

Usage: python -m benchmarks.reports.networks [file.s2p ...]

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

from ..suite.noisy_cases import rms

FITS = {
    "free": {},
    "stable": {"real": True, "poles": "stable"},
    "passive": {"passive": "scattering"},
}


def _timed(function, *arguments, **options):
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options), time.perf_counter() - start


def measure(network):
    """Return the poles, error, seconds and gain of vector fitting, and of each of `FITS`."""
    is_seen = np.arange(len(network)) % 2 == 0
    is_seen[-1] = True
    seen, unseen, ports = network[is_seen], network[~is_seen], range(network.nports)

    theirs = VectorFitting(seen)
    seconds = _timed(theirs.auto_fit)[1]
    order = theirs.get_model_order(theirs.poles)
    predicted = [[theirs.get_model_response(i, j, unseen.f) for j in ports] for i in ports]
    rows = [(order, rms(np.moveaxis(predicted, -1, 0) - unseen.s), seconds, np.nan)]

    for name, options in FITS.items():
        factor = 2j * np.pi if options else 1
        if name == "passive" and _gain(network.s) > 1.01:
            rows.append((np.nan,) * 4)
            continue
        r, seconds = _timed(rd.regress, factor * seen.f, seen.s, **options)
        gain = _gain_on_the_axis(r) / (1 if name == "passive" else _gain(network.s))
        rows.append((r.degree[1], rms(r(factor * unseen.f) - unseen.s), seconds, gain))
    return rows


def _gain(matrices):
    return np.linalg.norm(matrices, 2, axis=(1, 2)).max()


def _gain_on_the_axis(r):
    poles = r.poles()
    flanks = poles.imag[:, None] + poles.real[:, None] * np.linspace(-4, 4, 41)
    return _gain(r(1j * np.r_[0, flanks.ravel(), np.abs(poles).max() * np.logspace(-9, 6, 3000)]))


def report(networks):
    warm = skrf.data.ring_slot_meas
    for options in FITS.values():  # Compile.
        _timed(rd.regress, (2j if options else 1) * warm.f, warm.s, **options)[0](1j)
    print("| network | samples | ports | auto_fit: poles, s | free | stable | gain | passive |")
    print("|---" * 8 + "|")
    table = []
    for network in networks:
        (order, error, seconds, _), *ours = rows = measure(network)
        table.append(rows)
        cells = [f"{n:.0f}, {e / error:.2f}, {s:.1f}" if n == n else "" for n, e, s, _ in ours]
        print(
            f"| {network.name} | {len(network)} | {network.nports} | {order}, {seconds:.2f} "
            f"| {cells[0]} | {cells[1]} | {ours[1][3]:.1f} | {cells[2]} |",
            flush=True,
        )
    _, errors, seconds, gains = np.transpose(table)
    for k, name in enumerate(FITS, 1):
        ran = np.isfinite(errors[k])
        ratios = (errors[k] / errors[0])[ran]
        time_ratio = seconds[k, ran].sum() / seconds[0, ran].sum()
        print(
            f"{name}: errors {gmean(ratios):.2f}, worst {ratios.max():.2f}, time {time_ratio:.1f}"
        )
    print(f"largest gain of a passive fit: {np.nanmax(gains[-1]):.9f}")


if __name__ == "__main__":
    report([skrf.Network(path) for path in sys.argv[1:]] or [skrf.data.ring_slot_meas])
