"""Small functions and tools that many tests use."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

import ratderiv as rd

ROOT = Path(__file__).parent.parent
METHODS = ["aaa", "thiele"]
FORMS = ["barycentric", "thiele"]
KINDS = ["real", "mixed", "complex"]
EPS = np.finfo(float).eps


def square():
    """Return x², with polynomial weights."""
    return rd.Barycentric([1, 2, 3], [1, 4, 9], [1, -2, 1])


def sample_function(form, kind="real"):
    """Return a function on 9 nodes in no order, one of them 0, with no pole near [-1, 1]."""
    order = [3, 8, 0, 5, 1, 7, 4, 2, 6]
    nodes = np.sin(np.pi * np.arange(-4, 5) / 8)
    nodes = nodes + 0.1j * nodes**2 if kind == "complex" else nodes
    values = np.exp(nodes) if kind == "real" else np.exp((1 + 1j) * nodes)
    if form == "thiele":
        return rd.Thiele(nodes[order], values[order])
    weights = (-1.0) ** np.arange(9) * np.array([1, 3, 4, 4, 5, 4, 4, 3, 1.5])
    return rd.Barycentric(nodes[order], values[order], weights[order])


def arrays_of(r):
    """Return the arrays that the gufuncs and `rd.jit` take."""
    return (r.nodes, r.weights) if isinstance(r, rd.Thiele) else (r.nodes, r.values, r.weights)


def true_error(r, x, y):
    """Return the largest error at the points, relative to the largest value."""
    return np.abs(r(x) - y).max() / np.abs(y).max()


def assert_same_bits(actual, expected):
    """Compare dtype, shape and every value, where all NaNs count as equal."""
    np.testing.assert_array_equal(actual, expected, strict=True)


def start_python(code, **environment):
    """Start a new interpreter, with warnings as errors."""
    return subprocess.Popen(
        [sys.executable, "-W", "error", "-c", textwrap.dedent(code)],
        env=os.environ | {name: str(value) for name, value in environment.items()},
        cwd=environment.get("PWD", ROOT),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def output_of(process):
    """Wait for a process, which must succeed."""
    with process:
        try:
            out, err = process.communicate(timeout=400)
        finally:
            process.kill()
    assert process.returncode == 0, err
    return out.strip()


def run_python(code, **environment):
    """Run code in a new interpreter, and return what it prints."""
    return output_of(start_python(code, **environment))
