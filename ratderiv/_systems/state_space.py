"""Matrices with r(x) = C (xI - A)⁻¹ B + D.

A and B come from the poles alone. C and D then follow by least squares from values of r, and
the result is checked as a user would evaluate it.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arguments import limits
from .._arguments.caller import warn
from .._types import Array
from .bases import Basis, arrowhead, cascade
from .reduction import System, reduced
from .samples import Targets, choose_targets

_EXACT, _GOOD, _POOR, _USELESS = 1e-14, 1e-11, 1e-9, 1e-5  # Relative errors.
_CHECKS = 6
_IMPROPER = (
    "r is improper: it grows without bound{}, which no C (xI - A)⁻¹ B + D does; use a fit whose "
    "numerator has no higher degree than its denominator"
)


class _Model(NamedTuple):
    """A system of one input, with an output for each component."""

    error: float
    basis: Basis
    outputs: Array
    direct: Array


def state_space(
    r: Any, stretched: Callable[[float], Any], is_fit: bool, rtol: float | None
) -> tuple[Array, Array, Array, Array]:
    """Realise a rational function. `stretched` returns x ↦ r(x / factor)."""
    shape, limit = r.values.shape[1:], r(np.inf)
    if len(shape) > 2 or 0 in shape:
        raise ValueError(
            f"a state space needs scalar, vector or matrix values, but their shape is {shape}"
        )
    if not np.isfinite(limit).all():
        raise ValueError(_IMPROPER.format(""))
    poles = r.poles()
    model, targets = _best_model(r, stretched, poles, is_fit)
    growth = np.abs(limit).max() / targets.scales.min()
    if model.error > _USELESS and growth > 1 / _POOR:
        raise ValueError(_IMPROPER.format(" but for rounding error"))
    if model.error > max(_POOR, rtol or 0):
        cause = (
            f"D = r(inf) is {growth:.1e} times its values, and brings its rounding error along"
            if growth * _EXACT > model.error / 100
            else "its poles cannot be found accurately enough"
        )
        warn(
            f"the state space gives r only to a relative error of {model.error:.1e}, since "
            f"{cause}; a strictly proper fit, or one of lower degree, may help",
            RuntimeWarning,
        )
    matrices = _matrices(model, shape)
    if rtol is None or not poles.size:
        return matrices
    domain = targets.x[np.isfinite(targets.scales)]
    # A fit means something beyond its nodes only if it is a frequency response.
    paired = r.nodes[r.nodes.imag != 0]
    on_axis = not is_fit or (paired.size > 0 and not paired.real.any())
    a, b, c, d = reduced(System(*matrices), poles, domain, rtol, on_axis)
    return a, b, c, d


def unchecked_state_space(
    r: Any, stretched: Callable[[float], Any]
) -> tuple[Array, Array, Array, Array]:
    """Realise a function on the whole imaginary axis as well as possible, and never warn."""
    return _matrices(_best_model(r, stretched, r.poles(), False)[0], r.values.shape[1:])


def _best_model(
    r: Any, stretched: Callable[[float], Any], poles: Array, is_fit: bool
) -> tuple[_Model, Targets]:
    order = poles.size * min((*r.values.shape[1:], 1, 1)[:2])
    limits.require_memory(8 * order**2, "the matrix A", "use fewer poles or components")
    targets = choose_targets(r, r.nodes.astype(complex), poles, is_fit)

    def split_poles() -> Array:
        # An exactly multiple pole is found to few digits. Rounding splits it into simple ones.
        return stretched(0.9).poles() / 0.9

    model = _first_good(_models(r, targets, split_poles, poles))
    if model.error > _GOOD and not is_fit and (poles.real < 0).all():
        # Amid many poles every basis cancels, but a stable system is not evaluated there.
        outside = targets.where(targets.x.real >= 0)
        model = _first_good([model, _first_good(_models(r, outside, split_poles, poles))])
    return model, targets


def _matrices(model: _Model, shape: tuple[int, ...]) -> tuple[Array, Array, Array, Array]:
    """Copy the states for each input; or, by transposing, for each output if those are fewer."""
    rows, columns = (*shape, 1, 1)[:2]
    identity, outputs = np.eye(min(rows, columns)), model.outputs.reshape(-1, rows, columns)
    a, b = np.kron(identity, model.basis.matrix), np.kron(identity, model.basis.inputs[:, None])
    if columns <= rows:
        c = outputs.transpose(1, 2, 0).reshape(rows, len(a))
    else:  # Reversing the states keeps A upper triangular.
        c = outputs.transpose(1, 0, 2).reshape(len(a), columns)
        a, b, c = a.T[::-1, ::-1], c[::-1], b.T[:, ::-1]
    d = model.direct.reshape(rows, columns)
    a, b, c, d = (matrix.astype(d.dtype, order="C") + 0 for matrix in (a, b, c, d))
    return a, b, c, d


def _models(
    r: Any, targets: Targets, split_poles: Callable[[], Array], poles: Array
) -> Iterator[_Model]:
    """Yield models in the order of preference: real before complex, triangular before not."""
    mirrored = r(targets.x.conj(), precision="extended").reshape(targets.y.shape)
    asymmetry, least = targets.error(mirrored.conj()), np.inf
    domain = targets.x[np.isfinite(targets.scales)]
    # A fit of symmetric samples is as symmetric as it is accurate.
    for is_real in [True] * (asymmetry <= _POOR) + [False] * (asymmetry > _EXACT):
        wanted = targets.symmetric(mirrored) if is_real else targets
        for find_poles in (poles.copy, split_poles):
            found = find_poles()
            for make in (cascade, arrowhead) if found.size else (cascade,):
                if found.size == poles.size and (basis := make(found, domain, is_real)):
                    model = _fit(basis, wanted, is_real)
                    least = min(least, model.error)
                    yield model
        if least <= _POOR:
            return


def _first_good(models: Iterable[_Model]) -> _Model:
    tried = []
    for model in models:
        if model.error <= _GOOD:
            return model
        tried.append(model)
    least = min(model.error for model in tried)
    return next(model for model in tried if model.error <= 2 * least)


def _fit(basis: Basis, targets: Targets, is_real: bool) -> _Model:
    from scipy import linalg  # Slow to import.

    with np.errstate(all="ignore"):
        states = basis.states(targets.x)
    usable = np.isfinite(states).all(axis=1)
    design = np.column_stack([states, np.ones(len(states))])[usable] * targets.weights[usable, None]
    wanted = (targets.y * targets.weights[:, None])[usable]
    if is_real:
        design, wanted = (np.vstack([table.real, table.imag]) for table in (design, wanted))
    norms = np.abs(design).max(axis=0)
    solution = linalg.lstsq(design / norms, wanted, 1e-15, lapack_driver="gelsy")[0]
    outputs, direct = solution[:-1] / norms[:-1, None], solution[-1] / norms[-1]
    direct[np.abs(direct) <= _EXACT * targets.scales.min()] = 0

    # Solve with A itself where the terms cancel most, and at some points throughout.
    counted = usable & np.isfinite(targets.scales)
    targets, states = targets.where(counted), states[counted]
    ranks = ((np.abs(states) @ np.abs(outputs)).max(axis=1) / targets.scales).argsort()
    identity = np.eye(len(basis.matrix))
    for i in {*ranks[-_CHECKS:], *ranks[:: -(-ranks.size // _CHECKS)]}:
        states[i] = np.linalg.solve(targets.x[i] * identity - basis.matrix, basis.inputs)
    return _Model(targets.error(states @ outputs + direct), basis, outputs, direct)
