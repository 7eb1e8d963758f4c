"""A state-space realisation of a rational function: matrices with r(x) = C (xI - A)⁻¹ B + D.

A and B come from the poles, through one of the `bases`. C and D then follow by least squares from
the values of r at some `targets`, and the result is checked as a user would evaluate it. No one
basis suits every function, so several are tried in an order of preference that is our own.

All of this is done for a system with one input, and one output for each component of r. For matrix
values, that system is then repeated for each column or each row.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._arguments import limits
from .._arguments.caller import warn
from .._types import Array
from .bases import Basis, arrowhead_basis, cascade_basis
from .reduction import System, balanced_truncation
from .targets import Targets, choose_targets

# Four levels of error, relative to the largest value of r. All are round choices.

#: Anything below this, which is some dozens of machine epsilons, is taken for rounding error.
_ROUNDING_LEVEL = 1e-14
#: A model with this error is accepted without trying the less preferred ones.
_ACCEPTED_ERROR = 1e-11
#: A larger error causes a warning, as documented. A real model within it is preferred to any
#: complex one.
_WARNING_ERROR = 1e-9
#: With a larger error and a huge r(inf), the function is taken to be improper.
_IMPROPER_ERROR = 1e-5

#: A model is checked by solving with A at this many of its worst points, and at as many others. A
#: round choice: each check costs one dense solve.
_DENSE_CHECKS = 6
_IMPROPER_MESSAGE = (
    "r is improper: it grows without bound{}, which no C (xI - A)⁻¹ B + D does; use a fit whose "
    "numerator has no higher degree than its denominator"
)


class _Model(NamedTuple):
    """A system with one input, and an output for each component of r."""

    #: The largest relative error at the checked targets.
    error: float
    #: The matrices A and b.
    basis: Basis
    #: The transpose of C, with shape (states, components).
    outputs: Array
    #: The direct term D, with shape (components,).
    direct: Array


def state_space(
    r: Any, stretch: Callable[[float], Any], is_fit: bool, rtol: float | None
) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D, as ``r.state_space(rtol)`` describes them.

    ``stretch(factor)`` returns the function x ↦ r(x / factor). `is_fit` tells whether r is
    meaningful only among its nodes.
    """
    shape, at_infinity = r.values.shape[1:], r(np.inf)
    if len(shape) > 2 or 0 in shape:
        raise ValueError(
            f"a state space needs scalar, vector or matrix values, but their shape is {shape}"
        )
    if not np.isfinite(at_infinity).all():
        raise ValueError(_IMPROPER_MESSAGE.format(""))
    poles = r.poles()
    model, targets = _best_model(r, stretch, poles, is_fit)
    # Rounding can turn a pole at infinity into a distant one, so that r(inf) is finite but huge.
    growth = np.abs(at_infinity).max() / targets.scales.min()
    if model.error > _IMPROPER_ERROR and growth > 1 / _WARNING_ERROR:
        raise ValueError(_IMPROPER_MESSAGE.format(" but for rounding error"))
    if model.error > max(_WARNING_ERROR, rtol or 0):
        cause = (
            f"D = r(inf) is {growth:.1e} times its values, and brings its rounding error along"
            if growth * _ROUNDING_LEVEL > model.error / 100
            else "its poles cannot be found accurately enough"
        )
        warn(
            f"the state space gives r only to a relative error of {model.error:.1e}, since "
            f"{cause}; a strictly proper fit, or one of lower degree, may help",
            RuntimeWarning,
        )
    matrices = _assemble_matrices(model, shape)
    if rtol is None or not poles.size:
        return matrices
    points = targets.x[targets.is_checked]
    # A fit is meaningful on the whole imaginary axis only if it is a frequency response. That is
    # assumed if it has nodes off the real axis, and all of those are imaginary.
    complex_nodes = r.nodes[r.nodes.imag != 0]
    on_axis = not is_fit or (complex_nodes.size > 0 and not complex_nodes.real.any())
    a, b, c, d = balanced_truncation(System(*matrices), poles, points, rtol, on_axis)
    return a, b, c, d


def unchecked_state_space(
    r: Any, stretch: Callable[[float], Any]
) -> tuple[Array, Array, Array, Array]:
    """Return the A, B, C and D that match r best on the whole imaginary axis, and never warn."""
    return _assemble_matrices(_best_model(r, stretch, r.poles(), False)[0], r.values.shape[1:])


def _best_model(
    r: Any, stretch: Callable[[float], Any], poles: Array, is_fit: bool
) -> tuple[_Model, Targets]:
    """Return the preferred model of r, and the targets that were chosen for it."""
    order = poles.size * min((*r.values.shape[1:], 1, 1)[:2])
    limits.require_memory(8 * order**2, "the matrix A", "use fewer poles or components")
    targets = choose_targets(r, r.nodes.astype(complex), poles, is_fit)

    def perturbed_poles() -> Array:
        # An exactly multiple pole is found to only a few digits. Scaling x by a factor that is not
        # a power of two rounds the function's arrays, which splits it into simple poles.
        return stretch(0.9).poles() / 0.9

    model = _choose_model(_candidate_models(r, targets, perturbed_poles, poles))
    if model.error > _ACCEPTED_ERROR and not is_fit and (poles.real < 0).all():
        # Among many poles every basis suffers cancellation. But a stable system is not evaluated
        # there, so try again with only the targets in the right half plane.
        right_half = targets.select(targets.x.real >= 0)
        retry = _choose_model(_candidate_models(r, right_half, perturbed_poles, poles))
        model = _choose_model([model, retry])
    return model, targets


def _assemble_matrices(model: _Model, shape: tuple[int, ...]) -> tuple[Array, Array, Array, Array]:
    """Return A, B, C and D for values of this shape, whose columns are the inputs.

    Each input gets its own copy of the model's states. If there are fewer outputs than inputs, the
    transposed system is built in that way, and is then transposed back.
    """
    rows, columns = (*shape, 1, 1)[:2]
    identity, outputs = np.eye(min(rows, columns)), model.outputs.reshape(-1, rows, columns)
    a, b = np.kron(identity, model.basis.matrix), np.kron(identity, model.basis.inputs[:, None])
    if columns <= rows:
        c = outputs.transpose(1, 2, 0).reshape(rows, len(a))
    else:  # Reversing the states keeps A upper triangular.
        c = outputs.transpose(1, 0, 2).reshape(len(a), columns)
        a, b, c = a.T[::-1, ::-1], c[::-1], b.T[:, ::-1]
    d = model.direct.reshape(rows, columns)
    # Adding 0 turns -0.0 into 0.0.
    a, b, c, d = (matrix.astype(d.dtype, order="C") + 0 for matrix in (a, b, c, d))
    return a, b, c, d


def _candidate_models(
    r: Any, targets: Targets, perturbed_poles: Callable[[], Array], poles: Array
) -> Iterator[_Model]:
    """Fit and yield models one at a time, in the order of preference.

    Real matrices come before complex ones, then the given poles before perturbed ones, and then the
    triangular A of a cascade before an arrowhead.
    """
    at_conjugates = r(targets.x.conj(), precision="extended").reshape(targets.y.shape)
    asymmetry, least_error = targets.max_error(at_conjugates.conj()), np.inf
    points = targets.x[targets.is_checked]
    # A fit of symmetric samples is only as symmetric as it is accurate. So try real matrices if r
    # is nearly symmetric, and complex ones unless it is symmetric to rounding error.
    for is_real in [True] * (asymmetry <= _WARNING_ERROR) + [False] * (asymmetry > _ROUNDING_LEVEL):
        weighted = targets.downweight_asymmetric(at_conjugates) if is_real else targets
        for find_poles in (poles.copy, perturbed_poles):
            found = find_poles()
            for make_basis in (cascade_basis, arrowhead_basis) if found.size else (cascade_basis,):
                if found.size == poles.size and (basis := make_basis(found, points, is_real)):
                    model = _fit_outputs(basis, weighted, is_real)
                    least_error = min(least_error, model.error)
                    yield model
        if least_error <= _WARNING_ERROR:
            return


def _choose_model(models: Iterable[_Model]) -> _Model:
    """Return the first accurate model or, failing that, the first within twice the least error."""
    tried = []
    for model in models:
        if model.error <= _ACCEPTED_ERROR:
            return model
        tried.append(model)
    least_error = min(model.error for model in tried)
    return next(model for model in tried if model.error <= 2 * least_error)


def _fit_outputs(basis: Basis, targets: Targets, is_real: bool) -> _Model:
    """Find C and D for a basis by weighted least squares, and measure the error of the result."""
    from scipy import linalg  # Slow to import.

    with np.errstate(all="ignore"):
        states = basis.states(targets.x)
    usable = np.isfinite(states).all(axis=1)
    design = np.column_stack([states, np.ones(len(states))])[usable] * targets.weights[usable, None]
    rhs = (targets.y * targets.weights[:, None])[usable]
    if is_real:
        design, rhs = (np.vstack([matrix.real, matrix.imag]) for matrix in (design, rhs))
    norms = np.abs(design).max(axis=0)
    solution = linalg.lstsq(design / norms, rhs, 1e-15, lapack_driver="gelsy")[0]
    outputs, direct = solution[:-1] / norms[:-1, None], solution[-1] / norms[-1]
    # A strictly proper function should get a D that is exactly 0.
    direct[np.abs(direct) <= _ROUNDING_LEVEL * targets.scales.min()] = 0

    # Users will solve with A, which can be less accurate than the closed form of the states. So do
    # the same at the points where the terms cancel most, and at a few spread over the rest.
    checked = usable & targets.is_checked
    targets, states = targets.select(checked), states[checked]
    ranks = ((np.abs(states) @ np.abs(outputs)).max(axis=1) / targets.scales).argsort()
    identity = np.eye(len(basis.matrix))
    for i in {*ranks[-_DENSE_CHECKS:], *ranks[:: -(-ranks.size // _DENSE_CHECKS)]}:
        states[i] = np.linalg.solve(targets.x[i] * identity - basis.matrix, basis.inputs)
    return _Model(targets.max_error(states @ outputs + direct), basis, outputs, direct)
