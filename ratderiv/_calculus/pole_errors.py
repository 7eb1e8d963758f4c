"""The rms errors of the poles of a least-squares fit, by first-order propagation of errors.

Each of the independent `ErrorModes` changes the denominator, and so shifts each pole. The variance
of a pole is the sum of the squares of its shifts.
"""

import numpy as np

from .._algebra.lagrange import pole_sensitivities
from .._algebra.zeros import barycentric_poles
from .._info import ErrorModes, Uncertainty
from .._types import Array


def poles_and_errors(modes: ErrorModes) -> tuple[Array, Array]:
    """Return the poles of one model and the rms error of each, which may be infinite."""
    poles = barycentric_poles(modes.nodes, modes.weights)
    with np.errstate(all="ignore"):  # A pole may be at infinity.
        shifts = pole_sensitivities(modes.nodes, modes.weights, poles) @ modes.denominator
        return poles, np.nan_to_num(np.hypot.reduce(np.abs(shifts), axis=1, initial=0), nan=np.inf)


def pole_errors(uncertainty: Uncertainty, poles: Array) -> Array:
    """Return the rms error of each of the `poles` of a fit.

    If the fit has error modes of its own, these give the errors. Otherwise `uncertainty` holds the
    poles of the most probable model and their errors. Each pole of the fit then takes the error of
    the nearest of those, combined in quadrature with its distance from it.

    A pole that only serves to represent a smooth background has no counterpart in that model. If
    the nodes are nearer to it than any pole of the model, its error is its distance from them.
    """
    fit = uncertainty.models[0]
    if not uncertainty.poles:
        known, errors = poles_and_errors(fit)
        return errors[np.abs(poles[:, None] - known).argmin(axis=1)] if poles.size else errors[:0]
    known, errors = uncertainty.poles
    # There is a column for each pole of the model, and a last one for the nearest node.
    gaps = np.column_stack([poles[:, None] - known, np.abs(poles[:, None] - fit.nodes).min(axis=1)])
    nearest = np.abs(gaps).argmin(axis=1)
    return np.hypot(np.abs(gaps).min(axis=1), np.append(errors, 0)[nearest])
