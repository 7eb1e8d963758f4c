"""The barycentric form of a sum of partial fractions, c + Σ a_k / (x - p_k).

With n poles, any n + 1 distinct nodes z_j represent the sum exactly, if the weights are

    w_j = Π_k (z_j - p_k) / Π_{i≠j} (z_j - z_i).

But the nodes decide how much rounding error the form has, and we place them by heuristics of our
own. The form is well conditioned everywhere if each pole has a node beside it, nearer than the
other poles are. That leaves one *spare* node. Its cardinal function is near 1 far from the poles,
so the rounding error of its value is felt there. It is therefore put where the terms of the sum are
not large.

`find_split_pole` checks the input: it detects a multiple pole that root finding has split.
"""

import numpy as np

from .._algebra.lagrange import weights_from_poles
from .._floats import EPSILON
from .._types import Array

# The first three are round choices for placing the nodes. A pole's *clearance* is its distance from
# 0 or from the nearest pole that already has a node, whichever is less.

#: The distances from a pole at which its node is tried, as fractions of the clearance. They are
#: below 1/2, so the node is nearer to its own pole than to those that came before.
_NODE_OFFSETS = np.linspace(0.2, 0.45, 7)
#: The clearance of a pole near the imaginary axis is reduced, but to no less than this fraction.
#: The value at a node that was nearer still would be so large as to spoil the values around it.
_MIN_CLEARANCE_FRACTION = 1 / 256
#: Poles whose moduli are within this factor of each other are of similar size. Among those, nodes
#: that are smaller than their poles are balanced by nodes that are larger.
_SIMILAR_SIZE_RATIO = 100
#: The spare node is 0, unless the terms are this many times larger there than far from the poles.
#: Their rounding error would then be a relative error of about 1e-13 in the far values.
_MAX_SPARE_VALUE_RATIO = 256

# The rest are for `find_split_pole`.

#: The backward error of `numpy.roots` in the coefficients of a polynomial, in machine epsilons, at
#: a double root and at a higher one. Both were measured on multiple roots among simple ones, at
#: scales from 1e-6 to 1e9. The first is as low as it can be, since only the distance between two
#: poles tells a split pair from a true one.
_DOUBLE_ROOT_EPSILONS, _HIGHER_ROOT_EPSILONS = 100, 1e4
#: The largest (radius / |centre|)^k of a split pole of multiplicity k, in machine epsilons. Without
#: this bound, rounding would explain any close pair among many poles.
_MAX_SPLIT_EPSILONS = 1e9
#: Higher multiplicities are not looked for, since the radius of the cluster is no longer small.
_MAX_MULTIPLICITY = 8
#: The other poles must be this many times farther away than those of the cluster, and its residues
#: this many times larger than their sum. A round choice: for a split pole, both ratios grow without
#: bound as its radius shrinks.
_CLUSTER_RATIO = 5


def barycentric_terms(poles: Array, residues: Array, constant: Array) -> tuple[Array, Array, Array]:
    """Return the nodes, values and weights of ``constant + Σ residues[k] / (x - poles[k])``.

    `residues` has shape (poles, components), `constant` (components,), and the values (nodes,
    components). The residues of equal poles are added. If the sum has conjugate symmetry, the
    result has it exactly.
    """
    poles, indices = np.unique(poles, return_inverse=True)
    merged = np.zeros((poles.size, residues.shape[1]), residues.dtype)
    np.add.at(merged, indices, residues)
    is_symmetric = np.array_equal(poles, np.sort(poles.conj()))
    nodes = _place_nodes(poles, is_symmetric, _spare_node(poles, merged, constant))
    values = constant + (1 / (nodes[:, None] - poles)) @ merged
    weights = weights_from_poles(nodes, poles)
    if is_symmetric and nodes.dtype.kind == "c":
        weights = symmetrise(nodes, weights)
        if np.array_equal(merged, symmetrise(poles, merged)) and not constant.imag.any():
            values = symmetrise(nodes, values)
    return nodes, values, weights


def symmetrise(points: Array, numbers: Array) -> Array:
    """Average the `numbers` so that those at conjugate points are exactly conjugate.

    The conjugate of each point must be among the `points`.
    """
    partners = np.empty(points.size, int)
    partners[points.argsort()] = points.conj().argsort()
    return numbers / 2 + numbers[partners].conj() / 2


def find_split_pole(poles: Array, residues: Array) -> tuple[complex, int] | None:
    """Find a multiple pole that rounding has split. Return it with its multiplicity, or None.

    Root finding turns a root of multiplicity k into k simple ones, at a relative distance of about
    ε^(1/k). Their residues are huge and cancel, so rounding errors dominate their sum.
    """
    for pole in poles:
        distances = np.abs(poles - pole)
        nearest = distances.argsort()[: _MAX_MULTIPLICITY + 1]
        gaps = np.append(distances[nearest], np.inf)[: _MAX_MULTIPLICITY + 1]
        # The `count` nearest poles, this one included, are a cluster if the next is much farther.
        for count in (np.flatnonzero(gaps[2:] / _CLUSTER_RATIO > gaps[1:-1]) + 2).tolist():
            members = nearest[:count]
            centre, member_residues = poles[members].mean(), residues[members]
            if count == 2 and not centre.imag and poles[members].imag.any():
                # A narrow peak on the real axis has just such a conjugate pair, and is more common.
                continue
            max_radius = (_MAX_SPLIT_EPSILONS * EPSILON) ** (1 / count) * abs(centre)
            if (
                np.abs(poles[members] - centre).max() < max_radius
                and _CLUSTER_RATIO * abs(member_residues.sum()) < np.abs(member_residues).sum()
                and _is_multiple_root(poles, centre, count)
            ):
                return centre, count
    return None


def _is_multiple_root(roots: Array, centre: complex, count: int) -> bool:
    """Tell whether Π(x - root) has a root of multiplicity `count` at `centre`, to within rounding.

    Its first `count` Taylor coefficients at the centre must then vanish. Their rounding errors are
    proportional to the coefficients of Π(x + |root|) at |centre|. The last one is not tested, since
    taking the mean of the cluster as the centre already makes it small.
    """
    taylor, bounds = np.ones(1), np.ones(1)
    for root in roots:
        size = abs(centre) + abs(root)  # Dividing each factor by it prevents overflow.
        taylor = np.convolve(taylor, [(centre - root) / size, abs(centre) / size])[: count - 1]
        bounds = np.convolve(bounds, [1, abs(centre) / size])[: count - 1]
    error = _DOUBLE_ROOT_EPSILONS if count == 2 else _HIGHER_ROOT_EPSILONS
    return bool((np.abs(taylor) <= error * EPSILON * bounds).all())


def _spare_node(poles: Array, residues: Array, constant: Array) -> float:
    """Return 0 or, if the terms are too large there, a positive point beyond all poles."""
    # The far point is at least 1, since functions are evaluated there however small their poles.
    far = 4 * np.abs(poles).max(initial=0.25)
    residue_sizes, constant_sizes = np.abs(residues), np.abs(constant)
    totals = residue_sizes.sum(axis=0)
    # Unless the constant is negligible, go out to where the fractions have fallen below it.
    has_constant = constant_sizes * far > EPSILON * totals
    far = (totals[has_constant] / constant_sizes[has_constant]).max(initial=far)
    if not poles.all():
        return far
    at_zero = constant_sizes + (1 / np.abs(poles)) @ residue_sizes
    return (
        far if (at_zero > _MAX_SPARE_VALUE_RATIO * (constant_sizes + totals / far)).any() else 0.0
    )


def _place_nodes(poles: Array, is_symmetric: bool, spare: float) -> Array:
    """Return the `spare` node, and then one beside each pole.

    The pole with the largest clearance always comes next. So the first pole of a cluster gets a
    node well outside the cluster, where the values are moderate. If `is_symmetric`, the poles are
    real or come in conjugate pairs, and so do the nodes.
    """
    min_size = np.abs(poles[poles != 0]).min(initial=spare or np.inf)
    if not poles.all():  # A pole at 0 has no size, so it gets one far below the next pole's.
        min_size *= EPSILON**2
    nodes: list[complex] = [spare]
    placed: list[tuple[float, float]] = []  # The size of each pole so far, and log |node / pole|.

    def choose_node(base: complex, pole: complex, clearance: float) -> complex:
        """Return the node for a pole, to the left or the right of the point `base`."""
        size = max(abs(pole), min_size)
        if abs(pole) >= min_size:
            # Do not go far past the imaginary axis, where models are evaluated.
            clearance = min(clearance, max(3 * abs(pole.real), _MIN_CLEARANCE_FRACTION * clearance))
        # Step towards that axis, unless too many nodes of similar size have gone that way. The
        # product Π(z_j / p_j) must stay near 1, and `drift` is its logarithm.
        drift = sum(
            shift
            for other, shift in placed
            if other / _SIMILAR_SIZE_RATIO < size < other * _SIMILAR_SIZE_RATIO
        )
        side = (-1 if pole.real > 0 else 1) * (1 if drift > -0.5 else -1)
        # Take the trial point that is farthest from all poles and nodes.
        trials = base + side * clearance * _NODE_OFFSETS
        node = trials[np.abs(trials[:, None] - np.append(poles, nodes)).min(axis=1).argmax()]
        placed.append((size, np.log(abs(node) / size)))
        return node

    remaining = poles[poles.imag >= 0] if is_symmetric else poles
    clearances = np.maximum(np.abs(remaining), min_size)
    while remaining.size:
        pole, clearance = remaining[clearances.argmax()], clearances.max()
        if not is_symmetric or not pole.imag:
            nodes.append(choose_node(pole, pole, clearance))
        elif 16 * pole.imag < min(clearance, abs(pole.real)):
            # The pole and its conjugate form a cluster. Give it two real nodes, one far outside it
            # and one close by.
            nodes.append(choose_node(pole.real, pole, clearance))
            nodes.append(choose_node(pole.real, pole, 2 * pole.imag))
        else:
            node = choose_node(pole, pole, clearance)
            nodes += [node, node.conjugate()]
        others = remaining != pole
        remaining, clearances = (
            remaining[others],
            np.minimum(clearances, np.abs(remaining - pole))[others],
        )
    return np.array(nodes, poles.dtype)
