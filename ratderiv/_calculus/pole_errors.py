"""The rms errors of the poles of a least-squares fit."""

import numpy as np

from .._algebra.lagrange import pole_moves
from .._algebra.zeros import barycentric_poles
from .._info import ErrorModes, Uncertainty
from .._types import Array


def poles_and_errors(modes: ErrorModes) -> tuple[Array, Array]:
    """Return the poles of one model, and how far its modes move them."""
    poles = barycentric_poles(modes.nodes, modes.weights)
    with np.errstate(all="ignore"):  # A pole may be at infinity.
        moves = pole_moves(modes.nodes, modes.weights, poles) @ modes.denominator
        return poles, np.nan_to_num(np.hypot.reduce(np.abs(moves), axis=1, initial=0), nan=np.inf)


def pole_errors(uncertainty: Uncertainty, poles: Array) -> Array:
    """Give each pole of the fit the error of the nearest in its best model, and their distance.

    A pole that only stands for a smooth part has no partner there, and so is as unsure as it is
    far from the nodes.
    """
    fit = uncertainty.models[0]
    if not uncertainty.poles:
        known, errors = poles_and_errors(fit)
        return errors[np.abs(poles[:, None] - known).argmin(axis=1)] if poles.size else errors[:0]
    known, errors = uncertainty.poles
    gaps = np.column_stack([poles[:, None] - known, np.abs(poles[:, None] - fit.nodes).min(axis=1)])
    partners = np.abs(gaps).argmin(axis=1)
    return np.hypot(np.abs(gaps).min(axis=1), np.append(errors, 0)[partners])
