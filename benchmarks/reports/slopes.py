"""Slopes beside tuned peers: ``python -m benchmarks.reports.slopes [table.csv ...]``.

By default the cases are those on which `regress` was tuned; ``--held-out`` runs the others.
A table has two columns, x and y. It is predicted in five interleaved folds.
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy.stats import gmean

import ratderiv as rd

from ..suite.slope_cases import COUNTS, HELD_OUT_SEEDS, HELD_OUT_SIGNALS, TABLES, cases, peers, rms
from ..suite.slopes import TABLE_FITS, against_the_peers, over_the_cubic_spline, quietly


def on_unseen_samples(x, y):
    """Return the error of prediction over the best peer's. The ends are always seen."""
    errors = []
    for fold in range(5):
        unseen = np.arange(x.size) % 5 == fold
        unseen[[0, -1]] = False
        seen = x[~unseen], y[~unseen]
        errors.append(
            [f(x[unseen]) - y[unseen] for f in [quietly(rd.regress, *seen), *peers(*seen)]]
        )
    ours, *theirs = map(rms, np.hstack(errors))
    return ours / min(theirs)


def report_cases(chosen):
    groups = defaultdict(list)
    for (family, _, noise, _), y, slope in chosen:
        row = against_the_peers(y, slope)
        for name in (0, family), (1, noise), (2, "all"):
            groups[name].append(row)
    print("| cases | error: mean, nine in ten, worst | within 2 s.e. | s.e. over error |")
    for (_, name), rows in sorted(groups.items(), key=lambda item: item[0][0]):
        ratios, shares, widths = np.transpose(rows)
        errors = f"{gmean(ratios):.2f}, {np.quantile(ratios, 0.9):.2f}, {ratios.max():.2f}"
        print(f"| {name} | {errors} | {shares.mean():.2f} | {gmean(widths):.2f} |", flush=True)


def report_short_tables():
    for name, fit in TABLE_FITS.items():
        for decimals in None, 4:
            ratios = [over_the_cubic_spline(fit, f, n, decimals) for f in TABLES for n in COUNTS]
            print(f"{name}, {decimals=}: mean {gmean(ratios):.2g}, worst {max(ratios):.2g}")


def report_real_tables(paths):
    ratios = []
    for path in paths:
        x, y = np.loadtxt(path, delimiter=",", unpack=True)
        x, first = np.unique(x, return_index=True)
        ratios.append(on_unseen_samples(x, y[first]))
        print(f"{path}: {x.size} samples, {ratios[-1]:.2f}", flush=True)
    print(f"mean {gmean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("tables", nargs="*", default=[], help="CSV files of x and y")
    choice.add_argument("--held-out", action="store_true", help="signals not used for tuning")
    arguments = parser.parse_args()
    if arguments.tables:
        report_real_tables(arguments.tables)
    elif arguments.held_out:
        report_cases(cases(HELD_OUT_SIGNALS, seeds=HELD_OUT_SEEDS))
    else:
        report_cases(cases())
        report_short_tables()
