"""Calls of a `Sampler` beside their floor: ``python -m benchmarks.reports.costly``."""

import numpy as np
from scipy.stats import gmean

from ..suite.costly import FUNCTIONS, measure

TOLERANCES = 1e-3, 1e-6, 1e-10


def main():
    rows = []
    for name, (f, domain) in FUNCTIONS.items():
        rows += [measure(f, domain, rtol) for rtol in TOLERANCES]
        cells = " | ".join(f"{calls} / {floor}" for calls, floor, _ in rows[-len(TOLERANCES) :])
        print(f"| {name} | {cells} |", flush=True)
    calls, floors, errors = np.transpose(rows)
    print(f"calls over the floor: {gmean(calls / floors):.2f} in the geometric mean")
    print(f"error over rtol: nine in ten {np.quantile(errors, 0.9):.2g}, worst {errors.max():.2g}")


if __name__ == "__main__":
    main()
