"""Leave-one-out cross-validation of a rational function with free poles.

The error at the samples says little about a fit that has nearly as many unknowns as samples. So
each sample is left out in turn, and the function is fitted to the others. The *validation error*
is the most that such a fit misses its sample by, or that it moves in the two gaps beside it.

No scalar fit has to be repeated. To first order, the functions near p / q, with K unknowns, are
p / q + P / q² for all polynomials P with K coefficients. That makes the problem linear. With H its
hat matrix and e its residual, leaving out sample i gives the error e_i / (1 - H_ii) there, which
is Allen's PRESS residual, and moves the fit at x by H(x, i) times that.
"""

from typing import NamedTuple

import numpy as np

from ..._algebra.lagrange import cardinal_matrix, leja_indices, log_distances, weights_for
from ..._floats import EPSILON
from ..._types import Array
from ...rational import RationalFunction, residues_at
from ..greedy.loewner import least_weights
from ..options import EXACT
from .grid import Grid

#: Samples for each unknown. With so many, H_ii is 1/4 on average, and leaving one out changes
#: little unless a pole is among them.
DENSE = 4
#: A fit whose validation error is above this warns.
WARNING_LEVEL = 0.01
#: How many samples an array-valued fit is repeated without. Each costs as much as a step of AAA.
_REFITS = 3
#: Samples on each side of a node that are kept when dense data is thinned.
_KEPT_BESIDE_NODE = 3
#: In gaps. A pole that is nearer to the samples can peak unseen between two of them.
_NEAR_POLE = 0.5
#: A near pole is confirmed if it adds this many times the validation error at both samples beside
#: it. A spurious pole only absorbs that error, and so adds about as much.
_CONFIRMED = 10
#: In gaps. A real pole counts as this far away, so that a faint one has a finite cost, unless it
#: is nearer still to a sample. Such a pole is how a fit matches one bad sample.
_LEAST_POLE_DISTANCE = 1e-3


class Validation(NamedTuple):
    """The validation errors near each sample of a `Grid`."""

    errors: Array
    #: The part of them that the rounding of the values alone is expected to cause.
    floors: Array


class LeftOut(NamedTuple):
    """The validation of a function, and of the nearest least-squares fit of its degree."""

    own: Validation
    polished: Validation
    #: The largest residual of that fit.
    polished_residual: float


def chordal(values: Array, changes: Array) -> Array:
    """Return the size of a change to each row of values, or to its reciprocal if it stays large.

    Beside a true pole, a harmless shift of that pole changes the values by any amount.
    """
    before, after = np.abs(values).max(axis=-1), np.abs(values + changes).max(axis=-1)
    return np.abs(changes).max(axis=-1) / np.maximum(np.minimum(before, after), 1) ** 2


def leave_one_out(grid: Grid, r: RationalFunction, poles: Array) -> LeftOut:
    """Validate a function that has samples to spare."""
    count, unknowns, factors = grid.x.size, sum(r.degree) + 1, np.append(poles, poles)
    if grid.rank > 1:  # Components share the poles, whose moves are found apart.
        unknowns, factors = r.degree[0] + 1, poles
    rows, midpoints = np.arange(count), grid.midpoints
    if count >= DENSE * unknowns:  # A wide gap in dense data is one that the user means to skip.
        rows, midpoints = _thinned(grid, r, unknowns), midpoints[:0]
    x, values = grid.x[rows], grid.values(r, np.append(grid.x, midpoints))
    residuals, values = grid.y - values[:count], values[count:]

    # The basis is cardinal on nodes among the samples. That gives 1 - H_ii to full relative
    # accuracy even where it is far below rounding error, as it is at the rim of a wide gap.
    nodes = leja_indices(x, -log_distances(x, factors), unknowns)
    weights = weights_for(x[nodes], factors)
    weights = weights.real if r.dtype.kind == "f" else weights
    basis = cardinal_matrix(x[nodes], weights, np.append(x, midpoints))
    basis, between = basis[: x.size], basis[x.size :]
    solver = _pseudoinverse(basis)
    leverages = (basis * solver.T).real
    leverages[nodes] = 0
    complements = 1 - leverages.sum(axis=1)
    complements[nodes] = leverages.sum(axis=0)

    at_nodes = residuals[rows[nodes]]
    misfits = residuals[rows] - basis @ at_nodes
    correction = solver @ misfits
    misfits -= basis @ correction
    deleted = misfits / complements[:, None]
    floors, at_samples = np.zeros((2, count))
    floors[rows] = max(grid.last_digit / 12**0.5, grid.samples.epsilon) / np.sqrt(complements)
    if grid.is_on_line:  # To predict an end would be to extrapolate.
        deleted[0] = deleted[-1] = floors[0] = floors[-1] = 0
    at_samples[rows] = np.abs(deleted).max(axis=1)

    sides = np.arange(midpoints.size) + np.array([[0], [1]])  # The two samples beside each gap.
    moves = -(between * solver.T[sides]).sum(axis=2, keepdims=True) * deleted[sides]
    own_moves = moves + between @ (at_nodes + correction)
    in_gaps = np.array([chordal(values, each).max(axis=0) for each in (own_moves, moves)])
    if grid.rank > 1 and midpoints.size:
        in_gaps = np.maximum(in_gaps, _moves_of_shared_poles(grid, r, values))
    own = np.maximum(at_samples, np.abs(residuals).max(axis=1))
    return LeftOut(
        Validation(grid.local_errors(own, in_gaps[0]), floors),
        Validation(grid.local_errors(at_samples, in_gaps[1]), floors),
        float(np.abs(misfits).max()),
    )


def _moves_of_shared_poles(grid: Grid, r: RationalFunction, values: Array) -> Array:
    """Return how far an array-valued `r` moves in each gap, as AAA solves without some samples."""
    rows, moves = np.flatnonzero(~np.isin(grid.x, r.nodes)), np.zeros(len(values))
    nodes, at_nodes = r.nodes * grid.samples.scale, grid.values(r, r.nodes)
    steps = grid.x[rows, None, None] * grid.samples.scale - nodes
    loewner = (grid.y[rows, :, None] - at_nodes.T) / steps
    for k in np.unique(np.linspace(0, rows.size - 1, _REFITS).astype(int)):
        weights = least_weights(np.delete(loewner, k, axis=0).reshape(-1, nodes.size), nodes)
        refitted = cardinal_matrix(r.nodes, weights, grid.midpoints) @ at_nodes
        moves = np.maximum(moves, chordal(values, refitted - values))
    return moves


def _pseudoinverse(basis: Array) -> Array:
    """Use the normal equations: a cardinal basis on Leja's points is well conditioned."""
    adjoint = basis.conj().T
    try:
        return np.linalg.solve(adjoint @ basis, adjoint)
    except np.linalg.LinAlgError:
        return np.full_like(adjoint, np.nan)


def _thinned(grid: Grid, r: RationalFunction, unknowns: int) -> Array:
    """Return the indices of enough of some dense samples: an even share, and those near nodes."""
    count, reach = grid.x.size, np.arange(-_KEPT_BESIDE_NODE, _KEPT_BESIDE_NODE + 1)
    beside = np.flatnonzero(np.isin(grid.x, r.nodes))[:, None] + reach
    share = np.linspace(0, count - 1, DENSE * unknowns).astype(int)
    return np.union1d(share, beside.clip(0, count - 1))


def with_spikes(grid: Grid, r: RationalFunction, poles: Array, validation: Validation) -> float:
    """Return the largest validation error, or the height of a spike if that is more.

    A pole close to the samples is harmless if they confirm it. Otherwise it is a spike, which
    counts as its steepest slope times the gap, since the fit is there to be differentiated.
    """
    error, (distances, gaps) = float(validation.errors.max()), grid.locate(poles)
    if not (is_near := distances < _NEAR_POLE * gaps).any():
        return error
    poles, distances, gaps = poles[is_near], distances[is_near], gaps[is_near]
    residues = np.abs(residues_at(r, poles)).reshape(poles.size, -1).max(axis=1) / grid.samples.size
    levels = np.maximum(*validation).clip(EXACT * EPSILON)  # Less confirms nothing.
    for pole, residue, distance, gap in zip(poles, residues, distances, gaps, strict=True):
        reaches = np.abs(grid.x - pole)
        beside = reaches.argpartition(1)[:2]
        if not (residue > _CONFIRMED * levels[beside] * reaches[beside]).all():
            least = min(_LEAST_POLE_DISTANCE * gap, reaches.min())
            height = residue / gap / (max(distance, least) / gap) ** 2
            error = max(error, float(height)) if np.isfinite(height) else np.inf
    return error
