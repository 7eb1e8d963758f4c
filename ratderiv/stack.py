"""`Stack`: an array of rational functions, each with its own nodes and poles."""

import os
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import checks
from ._arguments.checks import Precision
from ._evaluation.evaluator import result_dtype
from ._evaluation.threads import thread_count
from ._files import archive
from ._files.entries import STACK_VERSION
from ._stacks import labels
from ._stacks.evaluation import Compute, apply, derivatives_of
from ._stacks.members import Members, part_for
from ._types import Array
from .rational import RationalFunction
from .thiele import Thiele

__all__ = ["Stack"]


class Stack:
    """An array of scalar-valued rational functions of one form, each with its own poles.

    `fit_each` and `regress_each` return one. It is immutable, and is indexed as a NumPy array is.
    One member is an ordinary `Barycentric` or `Thiele`, with its ``info``.

    If the stack was fitted to a ``DataArray``, its results are labelled too. An argument
    that is a ``DataArray`` then pairs with it by dimension name, and it is indexed as one.

    Parameters
    ----------
    functions : nested sequence of Barycentric, or of Thiele
        The members. The nesting gives the shape of the stack.

    See Also
    --------
    fit_each, regress_each : Fit a function to each of many series.

    Examples
    --------
    >>> import numpy as np, ratderiv as rd
    >>> stack = rd.Stack([rd.approximate(np.exp), rd.approximate(np.sin)])
    >>> stack(0.0, nu=1).round(12)
    array([1., 1.])
    >>> stack(np.array([0.0, 0.5, 1.0])[:, None]).shape
    (3, 2)
    """

    __slots__ = ("_members", "_template")
    _members: Members
    _template: Any

    def __init__(self, functions: Any) -> None:
        shape, flat = _flatten(functions)
        if not flat:
            raise ValueError("functions must not be empty")
        for index, r in enumerate(flat):
            place = f"functions{[int(i) for i in np.unravel_index(index, shape)]}"
            if type(r) is not type(flat[0]):
                raise TypeError(
                    "the functions must have one form, but the first is a "
                    f"{type(flat[0]).__name__} and {place} is a {type(r).__name__}"
                )
            if r.values.ndim > 1:
                raise ValueError(
                    f"the functions must be scalar-valued, but {place} has values of shape "
                    f"{r.values.shape[1:]}"
                )
        form, dtype = (
            "thiele" if isinstance(flat[0], Thiele) else "barycentric",
            np.result_type(*{r.dtype for r in flat}),
        )
        parts = (part_for([index], r) for index, r in enumerate(flat))
        self._members, self._template = Members.from_parts(form, dtype, shape, parts), None

    @classmethod
    def _from_entries(cls, entries: dict[str, Any], template: Any) -> "Stack":
        """Rebuild a stack from the entries of its file. Pickles name this method."""
        return assemble_stack(Members.from_entries(entries), template)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_entries, (self._members.entries(), self._template)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of functions."""
        return self._members.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The dtype of the results, before promotion with that of the points."""
        return self._members.dtype

    @property
    def nodes(self) -> Any:
        """The nodes, of shape ``shape + (n,)``. A shorter function repeats its last one."""
        return labels.labelled(self._template, self._members.arrays[0].view(), "node")

    @property
    def values(self) -> Any:
        """The values at the nodes, of shape ``shape + (n,)``."""
        return labels.labelled(self._template, self._members.arrays[1].view(), "node")

    @property
    def weights(self) -> Any:
        """The weights, of shape ``shape + (n,)``, padded so that `ratderiv.gufuncs` accepts them.

        The padding is 0 for the barycentric form, and infinite for Thiele fractions.
        """
        return labels.labelled(self._template, self._members.arrays[2].view(), "node")

    @property
    def error(self) -> Any:
        """The ``info.error`` of each member, or NaN for one that has none."""
        return labels.labelled(self._template, self._members.column("error", np.nan))

    @property
    def converged(self) -> Any:
        """The ``info.converged`` of each member. One that is not from a fit counts as converged."""
        return labels.labelled(self._template, self._members.column("converged", True))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a stack of shape () has no length; stack[()] is its member")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        members, template = self._members, self._template
        if template is None:
            chosen = members.flat_indices[index]
        else:
            template = template[index]
            chosen = template.values
            template = labels.make_template(chosen.shape, template.dims, template.coords)
        if not np.ndim(chosen):
            return members.function(int(chosen))
        taken = Members.from_parts(members.form, members.dtype, chosen.shape, members.parts(chosen))
        return assemble_stack(taken, template)

    def __call__(
        self,
        x: ArrayLike,
        nu: ArrayLike = 0,
        *,
        out: Array | None = None,
        precision: Precision = "double",
        workers: int | None = None,
    ) -> Any:
        """Evaluate each member, or its derivative of order `nu`.

        Parameters
        ----------
        x : array_like
            Real or complex points, which broadcast against `shape`. For the same points in every
            member, give them axes of length 1 for those of the stack.
        nu : int or array_like of int, default 0
            The orders, which broadcast too.
        out, precision, workers : optional
            As in a call of a `RationalFunction`.

        Returns
        -------
        ndarray
            Of the broadcast shape. A masked array, dask array or ``DataArray`` gives the same kind.

        Examples
        --------
        >>> import ratderiv as rd
        >>> lines = rd.Stack([rd.Thiele([0, 1], [0, 2]), rd.Thiele([0, 1], [0, 4])])
        >>> lines([1.0, 2.0]), lines(0.0, nu=1)
        (array([2., 8.]), array([2., 4.]))
        """
        return self._apply(self._derivatives(precision, workers), x, nu, None, out)

    def derivatives(
        self,
        x: ArrayLike,
        max_order: int,
        *,
        out: Array | None = None,
        precision: Precision = "double",
        workers: int | None = None,
    ) -> Any:
        """Evaluate the derivatives of orders 0 to `max_order`, along a new first axis.

        Parameters
        ----------
        x, out, precision, workers
            As in a call of the stack.
        max_order : int
            The highest order.

        Returns
        -------
        ndarray
            Row ``m`` holds the derivatives of order ``m``.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Stack([rd.Thiele([0, 1], [0, 2]), rd.Thiele([0, 1], [0, 4])]).derivatives(3.0, 1)
        array([[ 6., 12.],
               [ 2.,  4.]])
        """
        orders = checks.orders_up_to(max_order)
        return self._apply(self._derivatives(precision, workers), x, 0, orders, out)

    def standard_error(self, x: ArrayLike, nu: ArrayLike = 0) -> Any:
        """Estimate the root-mean-square error of ``stack(x, nu)``, after `regress_each`.

        Parameters
        ----------
        x, nu : array_like
            As in a call of the stack.

        Returns
        -------
        ndarray
            As from `RationalFunction.standard_error`. It is NaN for a member that has none.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> x = np.linspace(0, 1, 100)
        >>> y = x + np.random.default_rng(0).normal(size=(2, 100)) * [[0.01], [0.1]]
        >>> rd.regress_each(x, y, degree=(1, 0)).standard_error(0.5).round(3)
        array([0.001, 0.01 ])
        """
        members, has_errors = self._members, self._has_errors("standard errors").ravel()

        def compute(indices: Array, points: Array, orders: Array) -> Array:
            errors = np.full((indices.size, 1, points.shape[1]), np.nan)
            for row in np.flatnonzero(has_errors[indices]):
                errors[row] = members.function(indices[row]).standard_error(points[row], orders[0])
            return errors

        return self._apply(compute, x, nu, None, None, is_real=True)

    def poles(self) -> Any:
        """Find the poles of each member.

        Returns
        -------
        ndarray
            Complex, of shape ``shape + (n,)``. Each row is sorted, and padded with NaN.

        Examples
        --------
        >>> import ratderiv as rd
        >>> stack = rd.Stack([rd.Barycentric.from_poles(p, p) for p in ([2], [3, 4])])
        >>> stack.poles().real.round(12)
        array([[ 2., nan],
               [ 3.,  4.]])
        """
        return self._for_each(lambda r: r.poles(), "pole")

    def residues(self) -> Any:
        """Compute the residues of each member.

        Returns
        -------
        ndarray
            Complex, in the order and with the padding of `poles`.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Stack([rd.Barycentric.from_poles([2], [5])]).residues().real.round(12)
        array([[5.]])
        """
        return self._for_each(lambda r: r.residues(), "pole")

    def roots(self) -> Any:
        """Find the roots of each member.

        Returns
        -------
        ndarray
            Complex, of shape ``shape + (n,)``. Each row is sorted, and padded with NaN.

        Examples
        --------
        >>> import ratderiv as rd
        >>> rd.Stack([rd.Thiele([0, 1], [-1, 1])]).roots().real.round(12)
        array([[0.5]])
        """
        return self._for_each(lambda r: r.roots(), "root")

    def pole_errors(self) -> Any:
        """Estimate the root-mean-square error of each pole, after `regress_each`.

        Returns
        -------
        ndarray
            Real, in the order and with the padding of `poles`. It is NaN for a member that has
            none.

        Examples
        --------
        >>> import numpy as np, ratderiv as rd
        >>> x = np.linspace(-1, 1, 100)
        >>> y = 1 / (1 + 25 * x**2) + 0.01 * np.random.default_rng(0).normal(size=(3, 100))
        >>> rd.regress_each(x, y, degree=2).pole_errors().round(3)[:, 0]
        array([0.002, 0.002, 0.002])
        """
        has_errors = iter(
            self._has_errors("pole errors")[np.isfinite(self._members.arrays[2][..., 0])]
        )
        return self._for_each(
            lambda r: r.pole_errors() if next(has_errors) else np.nan * r.poles().real,
            "pole",
            float,
        )

    def save(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the stack to an ``.npz`` file that `load` reads back bit for bit.

        Parameters
        ----------
        path : str, path-like or binary file object
            As for `RationalFunction.save`.

        Examples
        --------
        >>> import io, ratderiv as rd
        >>> file = io.BytesIO()
        >>> rd.Stack([rd.Thiele([0, 1], [0, 2])]).save(file)
        >>> rd.load(io.BytesIO(file.getvalue()))
        <Stack: shape (1,), Thiele, up to 2 nodes, float64>
        """
        archive.write(
            path, STACK_VERSION, self._members.entries() | labels.to_entries(self._template)
        )

    def __repr__(self) -> str:
        members = self._members
        shape = self.shape if self._template is None else dict(self._template.sizes)
        nodes = max((group["nodes"].shape[1] for group in members.groups), default=0)
        size = f"up to {nodes} node{'s' * (nodes != 1)}"
        facts = f"shape {shape}, {members.form.title()}, {size}, {self.dtype}"
        failures = np.count_nonzero(~members.column("converged", True))
        return f"<Stack: {facts}{f', {failures} not converged' if failures else ''}>"

    def _derivatives(self, precision: Precision, workers: int | None) -> Compute:
        thread_count(workers, 0)  # A bad argument must fail now, even if the result is lazy.
        return derivatives_of(self._members, checks.is_extended(precision), workers)

    def _apply(
        self,
        compute: Compute,
        x: Any,
        nu: Any,
        orders: Array | None,
        out: Array | None,
        is_real: bool = False,
    ) -> Any:
        """Evaluate for the order `nu`, or for all of some `orders` along a new first axis."""

        def dtype_for(points: Any) -> np.dtype[Any]:
            dtype = result_dtype(self.dtype, points)
            return np.finfo(dtype).dtype if is_real else dtype

        def by_position(x: Any, nu: Any) -> Any:
            wanted = checks.as_orders("nu", nu) if orders is None else orders
            return apply(compute, self.shape, dtype_for, x, wanted, orders is not None, out)

        return labels.apply_by_name(by_position, self._template, x, nu, orders)

    def _has_errors(self, quantity: str) -> Array:
        """Tell which members have error modes, and raise if there are fits but none has."""
        members = self._members
        has_modes = np.array(["modes_nodes" in group for group in members.groups], bool)
        if not has_modes.any() and np.isfinite(members.arrays[2][..., 0]).any():
            raise ValueError(
                f"this stack has no {quantity}: get it from regress_each, with more samples than "
                "unknowns"
            )
        return has_modes[members.group_of]

    def _for_each(
        self, method: Callable[[RationalFunction], Array], name: str, dtype: type = complex
    ) -> Any:
        """Call a method of each member that has a fit, in order, and pad the results with NaN."""
        members = self._members
        fitted = np.flatnonzero(np.isfinite(members.arrays[2][..., 0])).tolist()
        rows = [method(members.function(index)) for index in fitted]
        length = max(map(len, rows), default=0)
        result: Array = np.full((members.group_of.size, length), np.nan, dtype)
        if dtype is complex:
            result.imag = np.nan
        for index, row in zip(fitted, rows, strict=True):
            result[index, : row.size] = row
        return labels.labelled(self._template, result.reshape(*self.shape, length), name)


def assemble_stack(members: Members, template: Any) -> Stack:
    """Make a stack from members that are known to be valid, and the template of its labels."""
    stack = Stack.__new__(Stack)
    stack._members, stack._template = members, template  # noqa: SLF001
    return stack


def _flatten(functions: Any) -> tuple[tuple[int, ...], list[RationalFunction]]:
    """Return the shape of a nested sequence of functions, and the functions in order."""
    if isinstance(functions, RationalFunction):
        return (), [functions]
    if isinstance(functions, str | bytes) or not hasattr(functions, "__iter__"):
        raise TypeError(
            "functions must hold only Barycentric or Thiele functions, but it holds a "
            f"{type(functions).__name__}"
        )
    items = [_flatten(item) for item in functions]
    shapes = list(dict.fromkeys(shape for shape, _ in items)) or [()]
    if len(shapes) > 1:
        raise ValueError(
            f"functions must be rectangular, but it has parts of the shapes {shapes[0]} and "
            f"{shapes[1]}"
        )
    return (len(items), *shapes[0]), [r for _, flat in items for r in flat]
