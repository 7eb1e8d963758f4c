"""Reproduce the tables and figures of Driscoll and Zhou (2026), and add a fourth figure."""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import paper
from matplotlib.figure import Figure

import ratderiv as rd
from ratderiv import formulas

METHODS = {"aaa": "AAA", "thiele": "Thiele"}


def progress(message):
    print(message, file=sys.stderr, flush=True)


def print_table(domain):
    """Print a Markdown table, with the paper's figure in brackets after each of ours."""
    print(f"\n| function | order | default | {' | '.join(paper.COLUMNS)} |\n{'|---' * 9}|")
    for name, problem in paper.FIXED.items():
        if problem.domain != domain:
            continue
        aaa, thiele = (rd.approximate(problem.f, domain, method=method) for method in METHODS)
        default = paper.errors(aaa, problem)
        columns = [
            paper.errors(r, problem, formula, precision=precision)
            for r, formula in [
                (aaa, formulas.nearest_node),
                (aaa, formulas.schneider_werner),
                (thiele, None),
            ]
            for precision in ("double", "extended")
        ]
        for order in (1, 2):
            pairs = zip(columns, paper.PUBLISHED[name, order], strict=True)
            cells = " | ".join(f"{ours[order]:.1e} ({theirs:.1e})" for ours, theirs in pairs)
            print(f"| {name} | {order} | {default[order]:.1e} | {cells} |", flush=True)


def near_node_figure():
    """Draw the error in the slope of exp, on two lines through a node."""
    r = rd.approximate(np.exp, rtol=1e-11, max_nodes=6)
    node = r.nodes[np.abs(r.nodes - 0.75).argmin()]
    distances = np.logspace(-15, -1, 281)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for ax, direction, title in zip(
        figure.subplots(1, 2, sharey=True),
        (1, np.exp(0.25j * np.pi)),
        ("along the real axis", "at an angle of π/4"),
        strict=True,
    ):
        z = node + direction * distances
        slopes = {
            "Schneider-Werner": formulas.schneider_werner(r, z, 1)[1],
            "Algorithm 1": formulas.nearest_node(r, z, 1)[1],
            "default": r(z, 1),
        }
        for (label, slope), style in zip(slopes.items(), (".", "-", "--"), strict=True):
            ax.loglog(distances, np.abs(slope - np.exp(z)), style, ms=3, label=label)
        ax.set(xlabel=f"distance from the node at {node:.2f}", title=title)
    figure.axes[0].set_ylabel(f"error in the slope, degree {r.degree}")
    figure.axes[0].legend()
    return figure


def sweep(name, method, epsilons):
    """Return the errors of orders 0 to 2 at each eps, and print a row that sums them up."""
    errors, estimates, converged = [], [], []
    for eps in epsilons:
        problem = paper.FAMILIES[name](eps)
        with warnings.catch_warnings(action="ignore", category=rd.ConvergenceWarning):
            r = rd.approximate(problem.f, problem.domain, method=method)
        errors.append(paper.errors(r, problem))
        estimates.append([rd.derivative_error(r, problem.f, nu) for nu in (1, 2)])
        converged.append(r.info.converged)
    errors = np.array(errors)
    ratios = estimates / errors[:, 1:]
    worst = [errors[epsilons >= 0.999 * least, 1:].max(axis=0) for least in (1e-4, 1e-6, 1e-8)]
    cells = " | ".join(f"{first:.0e}, {second:.0e}" for first, second in worst)
    print(
        f"| {name} | {METHODS[method]} | {cells} | {sum(converged)} of {len(converged)} "
        f"| {errors[converged, 0].max(initial=0):.0e} | {ratios.min():.2f} to {ratios.max():.1f} |",
        flush=True,
    )
    return errors


def sweep_figure(names, epsilons):
    figure = Figure(figsize=(3.2 * len(names), 3.4), layout="constrained")
    for ax, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        for color, method in zip(("C0", "C1"), METHODS, strict=True):
            errors = sweep(name, method, epsilons)
            for order, style in ((1, ".-"), (2, ".:")):
                label = f"{METHODS[method]}, order {order}"
                ax.loglog(epsilons, errors[:, order], style, color=color, lw=1, label=label)
        ax.set(xlabel="ε", title=name, ylim=(1e-16, 1e-2))
    figure.axes[0].set_ylabel("relative error")
    figure.axes[0].legend(fontsize="small")
    return figure


def order_figure():
    """Draw the rounding error against the order, measured against extended precision."""
    names, orders = ("exp(sin x)", "cos 20x", "tan z^-4"), np.arange(13)
    figure = Figure(figsize=(9.6, 3.4), layout="constrained")
    for ax, name in zip(figure.subplots(1, 3, sharey=True), names, strict=True):
        problem = paper.FIXED[name]
        r = rd.approximate(problem.f, problem.domain)
        x = paper.points_for(r, problem)
        exact = r.derivatives(x, 12, precision="extended")
        for label, computed in [
            ("Algorithm 1", formulas.nearest_node(r, x, 12)),
            ("default", r.derivatives(x, 12)),
        ]:
            errors = np.abs(computed - exact).max(axis=1) / np.abs(exact).max(axis=1)
            ax.semilogy(orders, errors, ".-", label=label)
        ax.set(xlabel="order", title=name, xticks=orders[::2])
    figure.axes[0].set_ylabel("relative rounding error")
    figure.axes[0].legend()
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="folder for the pictures")
    parser.add_argument("--steps", type=int, default=43, help="values of ε, from 0.1 to 1e-8")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    epsilons, families = np.logspace(-1, -8, options.steps), list(paper.FAMILIES)

    def save(figure, name):
        figure.savefig(options.output / f"{name}.png", dpi=100)

    progress("[1/5] The tables (a first run compiles the kernels, which takes a minute)")
    print_table(paper.INTERVAL)
    print_table(paper.CIRCLE)
    progress("[2/5] The error near a node")
    save(near_node_figure(), "near_node")
    progress("[3/5] The sweep on the interval")
    print("\n| family | method | ε ≥ 1e-4 | ε ≥ 1e-6 | ε ≥ 1e-8 | converged | value | estimate |")
    print("|---" * 8 + "|")
    save(sweep_figure(families[:3], epsilons), "sweep_interval")
    progress("[4/5] The sweep on the circle")
    save(sweep_figure(families[3:], epsilons), "sweep_circle")
    progress("[5/5] Rounding error against order")
    save(order_figure(), "rounding_by_order")
    progress(f"Saved four pictures in {options.output.resolve()}")


if __name__ == "__main__":
    main()
