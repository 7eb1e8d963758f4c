"""Print the speed ratios of docs/performance.md: ``python -m benchmarks.reports.compare``.

The two sides of a ratio take turns, and each is timed by its best run, since noise only adds.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator

import baryrat
import numpy as np
from scipy.interpolate import AAA

import ratderiv as rd

from ..suite import baselines, workloads
from ..suite.timing import Row, best_times, python, repeated
from .fit_rows import fitting_rows
from .small_call_rows import small_rows
from .stack_rows import stack_rows
from .tabulation_rows import table_rows, xla_rows


def evaluation_rows() -> Iterator[Row]:
    x, z = workloads.points(), workloads.points(kind="complex")
    grid = np.linspace(-1, 1, 2000)
    scipy_fit = AAA(grid, np.cos(20 * grid))  # 25 nodes, and 49 for Thiele below.
    r, circular = rd.from_scipy(scipy_fit), workloads.barycentric(kind="complex")
    fraction = workloads.fitted("thiele")
    real, complex_ = np.zeros((3, x.size)), np.zeros((3, x.size), complex)

    def arrays(r):
        return r.nodes.copy(), r.values.copy(), r.weights.copy()

    def three_orders(r, x, **options):
        return lambda: r.derivatives(x, 2, workers=1, **options)

    def values():
        return r(x, workers=1)

    nodes, theirs, few = r.nodes.copy(), baryrat.BarycentricRational(*arrays(r)), 2**10
    yield Row("values", "SciPy's AAA", values, lambda: scipy_fit(x), 6)
    yield Row(
        "values", "divisions", values, lambda: baselines.divisions(x, nodes, real[0]), 1.25, True
    )
    # baryrat loops over the points in Python, so a share of them tells its time.
    yield Row(
        "first derivative",
        "baryrat",
        lambda: r(x, 1, workers=1),
        lambda: theirs.eval_deriv(x[:few]),
        1000,
        scale=x.size / few,
    )
    yield Row(
        "barycentric orders 0-2, real",
        "scalar loop",
        three_orders(r, x),
        lambda: baselines.scalar_barycentric(x, *arrays(r), real),
        5.5,
    )
    yield Row(
        "the same, complex",
        "scalar loop",
        three_orders(circular, z),
        lambda: baselines.scalar_barycentric(z, *arrays(circular), complex_),
        4,
    )
    yield Row(
        "Thiele orders 0-2",
        "scalar loop",
        three_orders(fraction, x),
        lambda: baselines.scalar_thiele(x, *arrays(fraction)[::2], real),
        15,
    )
    yield Row(
        "r(0.3, nu=1)", "SciPy's AAA at 0.3", repeated(r, 0.3, nu=1), repeated(scipy_fit, 0.3), 3
    )
    for name, function, where in [
        ("real", r, x),
        ("complex", circular, z),
        ("Thiele", fraction, x),
    ]:
        yield Row(
            f"extended, orders 0-2, {name}",
            "double",
            three_orders(function, where, precision="extended"),
            three_orders(function, where),
            15,
            True,
        )
    yield Row(
        "2500 nodes, per point and node",
        "25 nodes",
        three_orders(workloads.barycentric(2500), x[: 2**14]),
        three_orders(workloads.barycentric(), x),
        2,
        True,
        scale=100 / 16,
    )

    matrix = workloads.barycentric(shape=(4, 4))
    entries = [
        rd.Barycentric(matrix.nodes, column, matrix.weights)
        for column in matrix.values.reshape(-1, 16).T
    ]
    yield Row(
        "4x4-valued, orders 0-1",
        "16 scalar functions",
        lambda: matrix.derivatives(x, 1, workers=1),
        lambda: [entry.derivatives(x, 1, workers=1) for entry in entries],
        1.5,
    )


def thread_rows() -> Iterator[Row]:
    barycentric = workloads.barycentric()
    fraction = workloads.fitted("thiele")

    def call(count, workers, r=barycentric):
        x, times = workloads.points(count), max(2**12 // count, 1)
        return lambda: [r.derivatives(x, 2, workers=workers) for _ in range(times)]

    yield Row("2 workers, 2^22 points", "1 worker", call(2**22, 2), call(2**22, 1), 1.7)
    costly, z = workloads.barycentric(2500, "complex"), workloads.points(2**12, "complex")
    yield Row(
        "2 workers, costly points",
        "1 worker",
        lambda: costly.derivatives(z, 8, workers=2),
        lambda: costly.derivatives(z, 8, workers=1),
        1.6,
    )
    # Sizes on both sides of where threads start, which for the cheap Thiele kernel is the hardest.
    sizes = [(barycentric, power) for power in (4, 12, 18, 19, 22)]
    for r, power in sizes + [(fraction, power) for power in (17, 18, 19)]:
        yield Row(
            f"default workers, 2^{power} points",
            f"1 worker, {type(r).__name__}",
            call(2**power, None, r),
            call(2**power, 1, r),
            1.1,
            True,
        )


def start_up_rows() -> Iterator[Row]:
    yield Row(
        "new process, warm cache",
        "import numba, scipy.linalg",
        lambda: python(workloads.FIRST_DERIVATIVE),
        lambda: python("import numba, scipy.linalg"),
        3,
        True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="time to spend on each row")
    parser.add_argument("--only", default="", help="run the rows whose work contains this")
    options = parser.parse_args()

    print(f"{'work':32}{'against':28}{'our time':>10}{'ratio':>14}  target")
    groups = (
        evaluation_rows,
        table_rows,
        small_rows,
        thread_rows,
        fitting_rows,
        stack_rows,
        start_up_rows,
    )
    for rows in (*groups, xla_rows):  # Last, since it holds the process to one core.
        for row in rows():
            if options.only not in row.work:
                continue
            ours, theirs = best_times(row.ours, row.theirs, options.seconds)
            speed_up = theirs * row.scale / ours
            ratio = 1 / speed_up if row.at_most else speed_up
            met = ratio <= row.target if row.at_most else ratio >= row.target
            measure, bound = ("time", "≤") if row.at_most else ("speed", "≥")
            print(
                f"{row.work:32}{row.against:28}{1000 * ours:7.1f} ms{ratio:8.2f}x {measure:5} "
                f"{bound} {row.target:g}{'' if met else '  MISSED'}",
                flush=True,
            )
    if options.only in "new process, empty cache":
        with tempfile.TemporaryDirectory() as empty:
            start = time.perf_counter()
            python(workloads.FIRST_DERIVATIVE, NUMBA_CACHE_DIR=empty)
            print(
                f"{'new process, empty cache':60}{time.perf_counter() - start:7.1f} s{'':17}≤ 10 s"
            )


if __name__ == "__main__":
    main()
