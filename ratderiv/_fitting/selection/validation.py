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

from ..._algebra.lagrange import leja_indices, log_distances, weights_from_poles
from ..._evaluation.cardinal import cardinal_matrix
from ..._floats import EPSILON, ROUNDING_EPSILONS
from ..._types import Array
from ...rational import RationalFunction, residues_at
from ..greedy.loewner import loewner_weights
from .grid import Grid

#: Data with this many samples for each unknown is dense. H_ii is then 1/4 on average, and leaving
#: one sample out changes little unless a pole is among them.
DENSE_SAMPLES_PER_UNKNOWN = 4
#: A fit whose relative validation error is above this gives a warning, as `fit` documents.
WARNING_LEVEL = 0.01
#: An array-valued fit is repeated this many times, each without one sample. A repeat costs as much
#: as a step of AAA, so only the first, middle and last of the spare samples are left out.
_REFITS = 3
#: When dense data is thinned, this many samples are kept on each side of a node, since the nodes
#: mark where the function is hard to fit. It is a round choice.
_KEPT_BESIDE_NODE = 3
#: A pole within this fraction of a gap from the samples' curve can peak unseen between two of them.
_NEAR_POLE = 0.5
#: The samples confirm a near pole if it adds this many times the validation error at both samples
#: beside it. A spurious pole only absorbs that error, and so adds about as much.
_SIGNIFICANCE = 10
#: A pole on the curve counts as this fraction of a gap away, so that a faint one has a finite cost.
#: One that is nearer still to a sample keeps that distance: it is how a fit matches one outlier.
_MIN_POLE_DISTANCE = 1e-3


class Validation(NamedTuple):
    """The validation errors near each sample of a `Grid`."""

    #: For each sample, the largest relative error at it and in the gaps beside it.
    errors: Array
    #: The part of them that the rounding of the values alone is expected to cause.
    floors: Array


class LeaveOneOut(NamedTuple):
    """The validation of a function, and of the nearest least-squares fit of its degree."""

    #: That of the function as it is.
    own: Validation
    #: That of the least-squares fit, as one Gauss-Newton step from the function predicts it.
    refined: Validation
    #: The largest error of that fit at the samples.
    refined_error: float


def chordal_distance(values: Array, changes: Array) -> Array:
    """Return the size of a change to each row of relative values, much as the chordal metric does.

    Where the values stay above 1, it is about the change in their reciprocal. Beside a true pole, a
    harmless shift of that pole would otherwise count as an error of any size.
    """
    before, after = np.abs(values).max(axis=-1), np.abs(values + changes).max(axis=-1)
    return np.abs(changes).max(axis=-1) / np.maximum(np.minimum(before, after), 1) ** 2


def leave_one_out(grid: Grid, r: RationalFunction, poles: Array) -> LeaveOneOut:
    """Validate a function with these poles, which must have spare samples."""
    # `factors` holds the zeros of the denominator of the linear problem, which is q².
    count, unknowns, factors = grid.x.size, sum(r.degree) + 1, np.append(poles, poles)
    if grid.rank > 1:  # The shared poles are held fixed here, and their moves are found below.
        unknowns, factors = r.degree[0] + 1, poles
    rows, midpoints = np.arange(count), grid.midpoints
    if (
        count >= DENSE_SAMPLES_PER_UNKNOWN * unknowns
    ):  # A wide gap in dense data is one that the user means to skip.
        rows, midpoints = _thin_out(grid, r, unknowns), midpoints[:0]
    x, values = grid.x[rows], grid.values(r, np.append(grid.x, midpoints))
    residuals, values = grid.y - values[:count], values[count:]

    # The basis is cardinal on nodes among the samples. That gives 1 - H_ii to full relative
    # accuracy even where it is far below rounding error, as it is at the rim of a wide gap.
    nodes = leja_indices(x, -log_distances(x, factors), unknowns)
    weights = weights_from_poles(x[nodes], factors)
    weights = weights.real if r.dtype.kind == "f" else weights
    basis = cardinal_matrix(x[nodes], weights, np.append(x, midpoints))
    basis, between = basis[: x.size], basis[x.size :]
    pseudoinverse = _pseudoinverse(basis)
    # `complements` holds 1 - H_ii. At a node it is a sum over the other rows, and cannot cancel.
    leverages = (basis * pseudoinverse.T).real
    leverages[nodes] = 0
    complements = 1 - leverages.sum(axis=1)
    complements[nodes] = leverages.sum(axis=0)

    # Correct r by least squares. The residuals that remain give the PRESS residuals.
    at_nodes = residuals[rows[nodes]]
    misfits = residuals[rows] - basis @ at_nodes
    correction = pseudoinverse @ misfits
    misfits -= basis @ correction
    press = misfits / complements[:, None]
    floors, at_samples = np.zeros((2, count))
    # Rounding to a step has the standard deviation step / √12.
    floors[rows] = max(grid.last_digit / 12**0.5, grid.samples.epsilon) / np.sqrt(complements)
    if grid.is_on_line:  # To predict an end would be to extrapolate.
        press[0] = press[-1] = floors[0] = floors[-1] = 0
    at_samples[rows] = np.abs(press).max(axis=1)

    # How far the fit moves at each midpoint, without either of the two samples beside it.
    sides = np.arange(midpoints.size) + np.array([[0], [1]])
    moves = -(between * pseudoinverse.T[sides]).sum(axis=2, keepdims=True) * press[sides]
    own_moves = moves + between @ (at_nodes + correction)
    in_gaps = np.array([chordal_distance(values, each).max(axis=0) for each in (own_moves, moves)])
    if grid.rank > 1 and midpoints.size:
        in_gaps = np.maximum(in_gaps, _moves_of_shared_poles(grid, r, values))
    own = np.maximum(at_samples, np.abs(residuals).max(axis=1))
    return LeaveOneOut(
        Validation(grid.local_errors(own, in_gaps[0]), floors),
        Validation(grid.local_errors(at_samples, in_gaps[1]), floors),
        float(np.abs(misfits).max()),
    )


def _moves_of_shared_poles(grid: Grid, r: RationalFunction, values: Array) -> Array:
    """Return how far an array-valued `r` moves in each gap when AAA solves without a sample.

    `values` are those of `r` at the midpoints.
    """
    rows, moves = np.flatnonzero(~np.isin(grid.x, r.nodes)), np.zeros(len(values))
    nodes, at_nodes = r.nodes * grid.samples.scale, grid.values(r, r.nodes)
    steps = grid.x[rows, None, None] * grid.samples.scale - nodes
    loewner = (grid.y[rows, :, None] - at_nodes.T) / steps
    for k in np.unique(np.linspace(0, rows.size - 1, _REFITS).astype(int)):
        weights = loewner_weights(np.delete(loewner, k, axis=0).reshape(-1, nodes.size), nodes)
        refitted = cardinal_matrix(r.nodes, weights, grid.midpoints) @ at_nodes
        moves = np.maximum(moves, chordal_distance(values, refitted - values))
    return moves


def _pseudoinverse(basis: Array) -> Array:
    """Invert by the normal equations, since a cardinal basis on Leja points is well conditioned."""
    adjoint = basis.conj().T
    try:
        return np.linalg.solve(adjoint @ basis, adjoint)
    except np.linalg.LinAlgError:
        return np.full_like(adjoint, np.nan)


def _thin_out(grid: Grid, r: RationalFunction, unknowns: int) -> Array:
    """Return the indices of a subset of dense samples: evenly spread, and those beside nodes."""
    count, offsets = grid.x.size, np.arange(-_KEPT_BESIDE_NODE, _KEPT_BESIDE_NODE + 1)
    beside = np.flatnonzero(np.isin(grid.x, r.nodes))[:, None] + offsets
    even = np.linspace(0, count - 1, DENSE_SAMPLES_PER_UNKNOWN * unknowns).astype(int)
    return np.union1d(even, beside.clip(0, count - 1))


def error_with_spikes(
    grid: Grid, r: RationalFunction, poles: Array, validation: Validation
) -> float:
    """Return the largest validation error, or the height of a spike if that is more.

    A pole close to the samples is harmless if they confirm it. Otherwise it is a spike, which
    counts as its steepest slope times the gap, since the fit is there to be differentiated.
    """
    error, (distances, gaps) = float(validation.errors.max()), grid.locate(poles)
    if not (is_near := distances < _NEAR_POLE * gaps).any():
        return error
    poles, distances, gaps = poles[is_near], distances[is_near], gaps[is_near]
    residues = residues_at(r, poles).reshape(poles.size, -1) / grid.samples.max_value
    levels = np.maximum(*validation).clip(
        ROUNDING_EPSILONS * EPSILON
    )  # Rounding error confirms nothing.
    for pole, own, distance, gap in zip(poles, residues, distances, gaps, strict=True):
        to_samples = np.abs(grid.x - pole)
        beside = to_samples.argpartition(1)[:2]
        # Poles that are close together count as one, since their tails may cancel.
        residue, is_close = np.abs(own).max(), np.abs(poles - pole) < _NEAR_POLE * gap
        together = np.abs(1 / (grid.x[beside, None] - poles[is_close]) @ residues[is_close])
        tails = np.fmin(residue / to_samples[beside], together.max(axis=1))
        if not (tails > _SIGNIFICANCE * levels[beside]).all():
            floor = min(_MIN_POLE_DISTANCE * gap, to_samples.min())
            height = residue / gap / (max(distance, floor) / gap) ** 2
            error = max(error, float(height)) if np.isfinite(height) else np.inf
    return error
