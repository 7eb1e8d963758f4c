"""The barycentric form of a sum of partial fractions.

Any n + 1 nodes represent c + Σ a_k / (x - p_k), with w_j = Π(z_j - p_k) / Π(z_j - z_i). The form
is well conditioned everywhere if each pole has a node beside it, nearer than other poles are.

One node is left over. Its cardinal function is near 1 far from the poles, so the rounding error of
its value is felt there. It therefore stands where the terms of the sum are not large.
"""

import numpy as np

from .._algebra.lagrange import weights_for
from .._floats import EPSILON
from .._types import Array

_FRACTIONS = np.linspace(0.2, 0.45, 7)  # Of the room around a pole: where its node may go.
_NEAREST = 1 / 256  # Nearer still, a node's value would swamp the values around it.
_BAND = 100  # The ratio of sizes within which poles share the balance of their nodes.
_SWAMPING = 256  # Terms so much larger at the spare node than elsewhere would cost over 1e-13.
#: In machine epsilons: the backward error of `numpy.roots` in the coefficients of a polynomial, at
#: a double root and at a higher one. Both are measured on roots among others, at scales from 1e-6
#: to 1e9. The first is as low as it can be, since only size tells a split pair from a true one.
_DOUBLE_ROOT_ERROR, _HIGHER_ROOT_ERROR = 100, 1e4
#: In machine epsilons: the largest (radius / centre)^k of a split pole of multiplicity k. Without
#: this bound, rounding would explain any close pair among many poles.
_WIDEST_SPLIT = 1e9
_HIGHEST_MULTIPLICITY = 8  # Beyond it, the radius of a split pole is no longer small.
#: A cluster is this many times nearer to its own poles than to the others, and its residues are
#: this many times larger than their sum. For a split pole both grow as its radius shrinks.
_SEPARATION = 5


def barycentric_terms(poles: Array, residues: Array, constant: Array) -> tuple[Array, Array, Array]:
    """Return nodes, values and weights. `residues` has a row for each pole."""
    poles, places = np.unique(poles, return_inverse=True)
    merged = np.zeros((poles.size, residues.shape[1]), residues.dtype)
    np.add.at(merged, places, residues)
    is_real = np.array_equal(poles, np.sort(poles.conj()))
    nodes = _nodes(poles, is_real, _spare_node(poles, merged, constant))
    values = constant + (1 / (nodes[:, None] - poles)) @ merged
    weights = weights_for(nodes, poles)
    if is_real and nodes.dtype.kind == "c":
        weights = symmetrised(nodes, weights)
        if np.array_equal(merged, symmetrised(poles, merged)) and not constant.imag.any():
            values = symmetrised(nodes, values)
    return nodes, values, weights


def symmetrised(points: Array, numbers: Array) -> Array:
    """Make the numbers at conjugate points conjugate."""
    partners = np.empty(points.size, int)
    partners[points.argsort()] = points.conj().argsort()
    return numbers / 2 + numbers[partners].conj() / 2


def split_pole(poles: Array, residues: Array) -> tuple[complex, int] | None:
    """Find a multiple pole that rounding has split. Return it with its multiplicity, if any.

    Root finding turns a root of multiplicity k into k simple ones, at a relative distance of about
    ε^(1/k). Their residues are huge and cancel, so rounding errors dominate their sum.
    """
    for pole in poles:
        distances = np.abs(poles - pole)
        nearest = distances.argsort()[: _HIGHEST_MULTIPLICITY + 1]
        gaps = np.append(distances[nearest], np.inf)[: _HIGHEST_MULTIPLICITY + 1]
        for count in (np.flatnonzero(gaps[2:] / _SEPARATION > gaps[1:-1]) + 2).tolist():
            members = nearest[:count]
            centre, parts = poles[members].mean(), residues[members]
            if count == 2 and not centre.imag and poles[members].imag.any():
                continue  # A narrow line on the real axis looks just the same, and is more common.
            widest = (_WIDEST_SPLIT * EPSILON) ** (1 / count) * abs(centre)
            if (
                np.abs(poles[members] - centre).max() < widest
                and _SEPARATION * abs(parts.sum()) < np.abs(parts).sum()
                and _is_multiple_root(poles, centre, count)
            ):
                return centre, count
    return None


def _is_multiple_root(roots: Array, centre: complex, count: int) -> bool:
    """Tell whether Π(x - root) has a root of this multiplicity, to within rounding.

    Its first Taylor coefficients at the centre must vanish, beside those of Π(x + |root|) at
    |centre|, which bound their rounding errors. Taking the mean as the centre settles the last.
    """
    taylor, bounds = np.ones(1), np.ones(1)
    for root in roots:
        size = abs(centre) + abs(root)  # Dividing each factor by it prevents overflow.
        taylor = np.convolve(taylor, [(centre - root) / size, abs(centre) / size])[: count - 1]
        bounds = np.convolve(bounds, [1, abs(centre) / size])[: count - 1]
    error = _DOUBLE_ROOT_ERROR if count == 2 else _HIGHER_ROOT_ERROR
    return bool((np.abs(taylor) <= error * EPSILON * bounds).all())


def _spare_node(poles: Array, residues: Array, constant: Array) -> float:
    """Return 0, or if the terms are too large there, a point beyond the poles."""
    # Functions are also evaluated at points near 1, however small their poles are.
    reach = 4 * np.abs(poles).max(initial=0.25)
    sizes, levels = np.abs(residues), np.abs(constant)
    totals = sizes.sum(axis=0)
    is_seen = levels * reach > EPSILON * totals
    reach = (totals[is_seen] / levels[is_seen]).max(initial=reach)  # There the constant prevails.
    if not poles.all():
        return reach
    at_zero = levels + (1 / np.abs(poles)) @ sizes
    return reach if (at_zero > _SWAMPING * (levels + totals / reach)).any() else 0.0


def _nodes(poles: Array, is_real: bool, spare: float) -> Array:
    """Give each pole a node, taking first the pole that is farthest from those served.

    That distance is the room for its node. So one node of a cluster stands well outside it,
    where the values are moderate.
    """
    least = np.abs(poles[poles != 0]).min(initial=spare or np.inf)
    if not poles.all():  # A pole at 0 has no size, so it gets one far below the next pole's.
        least *= EPSILON**2
    nodes: list[complex] = [spare]
    served: list[tuple[float, float]] = []  # The size of a pole, and log |node / pole|.

    def place(base: complex, pole: complex, room: float) -> complex:
        size = max(abs(pole), least)
        if abs(pole) >= least:  # Not far past the imaginary axis, where models are evaluated.
            room = min(room, max(3 * abs(pole.real), _NEAREST * room))
        # Towards that axis, unless too many have gone that way: Π(z_j / p_j) must stay near 1.
        drift = sum(shift for other, shift in served if other / _BAND < size < other * _BAND)
        side = (-1 if pole.real > 0 else 1) * (1 if drift > -0.5 else -1)
        trials = base + side * room * _FRACTIONS
        node = trials[np.abs(trials[:, None] - np.append(poles, nodes)).min(axis=1).argmax()]
        served.append((size, np.log(abs(node) / size)))
        return node

    left = poles[poles.imag >= 0] if is_real else poles
    rooms = np.maximum(np.abs(left), least)
    while left.size:
        pole, room = left[rooms.argmax()], rooms.max()
        if not is_real or not pole.imag:
            nodes.append(place(pole, pole, room))
        elif 16 * pole.imag < min(room, abs(pole.real)):  # The pair is itself a cluster.
            nodes.append(place(pole.real, pole, room))
            nodes.append(place(pole.real, pole, 2 * pole.imag))
        else:
            node = place(pole, pole, room)
            nodes += [node, node.conjugate()]
        others = left != pole
        left, rooms = left[others], np.minimum(rooms, np.abs(left - pole))[others]
    return np.array(nodes, poles.dtype)
