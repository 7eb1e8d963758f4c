"""The time of an antiderivative over that of its function.

Run ``python -m benchmarks.reports.calculus``.
"""

import numpy as np

from ..suite.calculus import CASES, METHODS, antiderivative_times, prepare
from ..suite.timing import best_times


def main():
    print("| function | form | nodes | to build, ms | r, ns a point | ratio | with sorted points |")
    print("|---" * 7 + "|")
    for name in CASES:
        for method in METHODS:
            r, x = prepare(name, method, 10**6)
            ours, theirs = antiderivative_times(r, x, 0.3)
            in_order = np.divide(*antiderivative_times(r, np.sort(x), 0.3))
            building = min(best_times(r.antiderivative, r.antiderivative, 0.1))
            cells = f"{1e3 * building:.0f} | {1e3 * theirs:.1f} | {ours / theirs:.1f}"
            print(f"| {name} | {type(r).__name__} | {r.nodes.size} | {cells} | {in_order:.1f} |")


if __name__ == "__main__":
    main()
