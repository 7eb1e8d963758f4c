"""Chart how cost grows: ``python -m benchmarks.reports.growth [picture.png]``."""

import sys
import timeit

import numpy as np
from matplotlib.figure import Figure

from ..suite import workloads

AXES = {
    "points": 4 ** np.arange(12),
    "nodes": [5, 10, 25, 50, 100, 250, 500, 1000, 2500],
    "order": [0, 1, 2, 3, 4, 6, 8, 12, 16],
}


def nanoseconds(form, kind, points=2**15, nodes=25, order=2):
    """Return the best time per point and node, on one thread."""
    r, x = getattr(workloads, form)(nodes, kind), workloads.points(points, kind)
    times = timeit.repeat(lambda: r.derivatives(x, order, workers=1), number=1, repeat=25)
    return 1e9 * min(times) / points / nodes


def main():
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for ax, (name, choices) in zip(figure.subplots(1, 3), AXES.items(), strict=True):
        for form, color in (("barycentric", "C0"), ("thiele", "C1")):
            for kind, style in (("real", ".-"), ("complex", ".:")):
                times = [nanoseconds(form, kind, **{name: int(choice)}) for choice in choices]
                print(f"{name:7}{form:12}{kind:8}", *(f"{time:.2f}" for time in times))
                ax.plot(choices, times, style, color=color, label=f"{form.title()}, {kind}")
        ax.set(xlabel=name, xscale="linear" if name == "order" else "log")
        ax.set(yscale="log") if name == "points" else ax.set(ylim=0)
    figure.axes[0].set_ylabel("ns per point and node")
    figure.axes[0].legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "growth.png", dpi=100)


if __name__ == "__main__":
    main()
