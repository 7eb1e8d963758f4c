"""The members of a stack, stored as columns.

A Python object for each of a million functions would take longer to make than their fits. So a
member is kept as the entries that a saved file has for it, and becomes an object only on request.
Members whose entries have the same names, shapes and dtypes form a *group*.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._arguments import limits
from .._info import FitInfo
from .._restore import function_from_entries
from .._types import Array
from ..barycentric import Barycentric
from ..rational import RationalFunction, assemble, entries_of
from ..thiele import Thiele

#: Maps the name of an entry to an array with a row for each member, or with one row for all. The
#: entry "nodes" always has a row for each.
Group: TypeAlias = dict[str, Array]
#: A group, and the flat index of each of its members in the stack.
Part: TypeAlias = tuple[Array, Group]


def missing_function(form: str, dtype: np.dtype[Any]) -> RationalFunction:
    """Return the function that stands for a series without a fit. It is NaN, at every order."""
    nans, info = np.full(2, np.nan, dtype), FitInfo(False, np.nan, np.empty(0), None)
    return assemble(
        Thiele if form == "thiele" else Barycentric, np.arange(2.0), nans, nans, dtype, info
    )


def part_for(places: Iterable[int], r: RationalFunction) -> Part:
    """Return the part that has `r` at each of some flat indices."""
    indices = np.fromiter(places, int)
    group = {name: np.asarray(entry)[np.newaxis] for name, entry in entries_of(r).items()}
    return indices, group | {"nodes": group["nodes"].repeat(indices.size, axis=0)}


def _rows(array: Array, rows: Any) -> Array:
    return array[rows] if len(array) > 1 else array


@dataclass(frozen=True, eq=False)
class Members:
    """The functions of a stack, which all have one form."""

    #: "barycentric" or "thiele", and the dtype of the results.
    form: str
    dtype: np.dtype[Any]
    groups: list[Group]
    #: For each member, its group and its row there. Both have the shape of the stack.
    group_of: Array
    row_of: Array

    @classmethod
    def from_parts(
        cls, form: str, dtype: np.dtype[Any], shape: tuple[int, ...], parts: Iterable[Part]
    ) -> "Members":
        """Join parts that together hold each member once, and merge groups that are alike."""
        alike: dict[Any, list[Part]] = {}
        for places, group in parts:
            kind = tuple((name, a.shape[1:], a.dtype) for name, a in sorted(group.items()))
            alike.setdefault(kind, []).append((places, group))
        group_of, row_of, groups = np.empty(shape, int), np.empty(shape, int), []
        for index, similar in enumerate(alike.values()):
            places = np.concatenate([places for places, _ in similar])
            group_of.flat[places], row_of.flat[places] = index, np.arange(places.size)
            groups.append({name: _join(similar, name) for name in similar[0][1]})
        return cls(form, dtype, groups, group_of, row_of)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the stack."""
        return self.group_of.shape

    @functools.cached_property
    def flat_indices(self) -> Array:
        """The flat index of each member, in the shape of the stack."""
        return np.arange(self.group_of.size).reshape(self.shape)

    def parts(self, chosen: Array) -> Iterable[Part]:
        """Yield the parts of the stack that has the members with the flat indices `chosen`."""
        groups, rows = self.group_of.take(chosen).ravel(), self.row_of.take(chosen).ravel()
        order = groups.argsort(kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            if places.size:
                group = self.groups[groups[places[0]]]
                taken = {name: _rows(array, rows[places]) for name, array in group.items()}
                yield places, taken | {"nodes": group["nodes"][rows[places]]}

    def function(self, index: int) -> RationalFunction:
        """Return the member with this flat index."""
        return self._function(self.groups[self.group_of.item(index)], self.row_of.item(index))

    def _function(self, group: Group, row: int) -> RationalFunction:
        entries = {name: array[row % len(array), ...] for name, array in group.items()}
        if np.isnan(entries["weights"]).all():
            return missing_function(self.form, self.dtype)
        return function_from_entries(entries)

    def column(self, name: str, default: Any) -> Array:
        """Return a scalar entry of each member, or `default` for one that lacks it."""
        found = [np.broadcast_to(g.get(name, default), len(g["nodes"])) for g in self.groups]
        return np.concatenate([np.full(0, default), *found])[self._places]

    @functools.cached_property
    def _places(self) -> Array:
        """The row of each member in all groups, one after another."""
        starts = np.cumsum([0, *(len(group["nodes"]) for group in self.groups)])
        return starts[self.group_of] + self.row_of

    @functools.cached_property
    def arrays(self) -> tuple[Array, ...]:
        """The nodes, values and weights, in double precision and of shape ``shape + (n,)``.

        A shorter function repeats its last node and value. Its further weights make those terms
        vanish: they are 0 in the barycentric form, and infinite in a continued fraction.
        """
        length = max((group["nodes"].shape[1] for group in self.groups), default=1)
        limits.require_memory(
            24 * length * self.group_of.size, "the arrays of the stack", "index a part of it"
        )
        is_complex = any(group["nodes"].dtype.kind == "c" for group in self.groups)
        dtypes = "dD"[is_complex], *2 * ["dD"[self.dtype.kind == "c"]]
        arrays = []
        for name, dtype in zip(("nodes", "values", "weights"), dtypes, strict=True):
            padded, start = np.empty((sum(len(g["nodes"]) for g in self.groups), length), dtype), 0
            for group in self.groups:
                (count, n), array = group["nodes"].shape, group[name]
                filler = (
                    array[:, -1:] if name != "weights" else np.inf if self.form == "thiele" else 0
                )
                padded[start : start + count, :n], padded[start : start + count, n:] = array, filler
                start += count
            arrays.append(padded[self._places])
            arrays[-1].flags.writeable = False
        return tuple(arrays)

    def entries(self) -> dict[str, Any]:
        """Return the entries of a file or a pickle. docs/files.md lists them."""
        entries = {
            "form": self.form,
            "dtype": self.dtype.name,
            "stack_group": self.group_of,
            "stack_row": self.row_of,
        }
        for index, group in enumerate(self.groups):
            entries |= {f"group{index}_{name}": array for name, array in group.items()}
        return entries

    @classmethod
    def from_entries(cls, entries: dict[str, Any]) -> "Members":
        """Rebuild the members from their `entries`, and raise if those are inconsistent."""
        groups: list[Group] = []
        while f"{(prefix := f'group{len(groups)}_')}nodes" in entries:
            groups.append(
                {
                    name.removeprefix(prefix): a
                    for name, a in entries.items()
                    if name.startswith(prefix)
                }
            )
        form, dtype = str(entries["form"]), np.dtype(str(entries["dtype"]))
        members = cls(form, dtype, groups, entries["stack_group"], entries["stack_row"])
        if form not in ("barycentric", "thiele") or dtype.char not in "fdFD":
            raise ValueError("its form or its dtype is unknown")
        counts = np.array([len(group["nodes"]) for group in groups], int)
        group_of, row_of = members.group_of, members.row_of
        if (
            group_of.shape != row_of.shape
            or row_of.dtype.kind != "i"
            or ((group_of < 0) | (row_of < 0) | (row_of >= counts[group_of])).any()
        ):
            raise ValueError("it names members that it does not hold")
        for group, count in zip(groups, counts, strict=True):
            # The members of a group have the same shapes, so one of them stands for all.
            r = members._function(group, 0)
            is_alike = (
                r.values.ndim == 1 and (group["form"] == form).all() and np.can_cast(r.dtype, dtype)
            )
            if not is_alike or any(len(array) not in (1, count) for array in group.values()):
                raise ValueError("the entries of its members are inconsistent")
        return members


def _join(parts: list[Part], name: str) -> Array:
    """Return one entry of several parts, with a single row if all members share it."""
    arrays = [group[name] for _, group in parts]
    if len(arrays) == 1 or (
        name != "nodes" and all(len(a) == 1 and a.tobytes() == arrays[0].tobytes() for a in arrays)
    ):
        return arrays[0]
    sizes = (places.size for places, _ in parts)
    return np.concatenate(
        [a if len(a) == n else a.repeat(n, axis=0) for a, n in zip(arrays, sizes, strict=True)]
    )
