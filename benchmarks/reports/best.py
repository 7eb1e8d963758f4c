"""Best approximations against their known errors, and against baryrat's BRASIL.

``python -m benchmarks.reports.best`` prints the table.
"""

import contextlib
import io
import warnings

import numpy as np

from ..suite.best import CASES
from ..suite.timing import best_times


def _brasil(case, degree):
    import baryrat

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return baryrat.brasil(case.f, case.domain, degree)


def _row(case, degree):
    def ours():
        return case.best(degree)

    def theirs():
        return _brasil(case, degree)

    r, least = ours(), case.errors[degree]
    bound = r.info.lower_bound * np.abs(case.f(case.points)).max()
    cells = [degree, f"{least:.4e}", f"{case.error(r) / least:.4f}", f"{bound / least:.4f}"]
    if not (isinstance(case.domain, tuple) and np.isfinite(case.domain).all()):
        return [*cells, f"{1e3 * min(best_times(ours, ours, 0.3)):.0f}", "", ""]
    times = [f"{1e3 * seconds:.0f}" for seconds in best_times(ours, theirs, 0.3)]
    return [*cells, *times, f"{case.error(theirs()) / least:.5g}"]


def main():
    print("| function | n | least error | ours | bound | ms | BRASIL, ms | BRASIL's error |")
    print("|---" * 8 + "|")
    for name, case in CASES.items():
        for degree in case.errors:
            print("|", " | ".join(map(str, [name, *_row(case, degree)])), "|", flush=True)


if __name__ == "__main__":
    main()
