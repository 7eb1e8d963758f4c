"""The barycentric form of a sum of partial fractions.

Any n + 1 nodes represent c + Σ a_k / (x - p_k), with w_j = Π(z_j - p_k) / Π(z_j - z_i). The form
is well conditioned everywhere if each pole has a node beside it, nearer than other poles are.

One node is left over. Its cardinal function is near 1 far from the poles, so the rounding error of
its value is felt there. It therefore stands where the terms of the sum are not large.
"""

import numpy as np

from .._algebra.lagrange import weights_for
from .._types import Array

_FRACTIONS = np.linspace(0.2, 0.45, 7)  # Of the room around a pole: where its node may go.
_NEAREST = 1 / 256  # Nearer still, a node's value would swamp the values around it.
_BAND = 100  # The ratio of sizes within which poles share the balance of their nodes.
_EPSILON = float(np.finfo(float).eps)
_SWAMPING = 256  # Terms so much larger at the spare node than elsewhere would cost over 1e-13.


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


def _spare_node(poles: Array, residues: Array, constant: Array) -> float:
    """Return 0, or if the terms are too large there, a point beyond the poles."""
    # Functions are also evaluated at points near 1, however small their poles are.
    reach = 4 * np.abs(poles).max(initial=0.25)
    sizes, levels = np.abs(residues), np.abs(constant)
    totals = sizes.sum(axis=0)
    is_seen = levels * reach > _EPSILON * totals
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
        least *= _EPSILON**2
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
