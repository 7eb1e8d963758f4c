"""Fitting a block of series: first in compiled code, and then one by one those that it leaves."""

import abc
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._arguments.checks import double_dtype, float_dtype
from ..._evaluation.threads import run_chunks, thread_count
from ..._files.entries import mode_entry_name
from ..._floats import ROUNDING_EPSILONS
from ..._kernels import progress, series
from ..._kernels.greedy import RTOL_MARGIN
from ..._kernels.greedy_thiele import NUMBERS_PER_SAMPLE
from ..._lanes.blocks import block_memory
from ..._stacks.members import Group, Part, missing_function, part_for
from ..._types import Array
from ...rational import RationalFunction
from ..api import fit_series
from ..greedy.loop import TIGHT_RTOL
from ..greedy.methods import METHODS, padded
from ..options import Options
from ..regression.api import regress_samples
from ..regression.options import RegressOptions
from ..regression.set_degree import Fits, fit_set_degree, is_suited
from ..sampling.data import paired_samples, require_positive
from ..selection.rule import GENERALISATION_FACTOR
from ..selection.validation import WARNING_LEVEL

#: The most samples in one call of compiled code. Typical series then take some 20 ms, and the
#: Python around each call a few percent of that.
_SAMPLES_PER_CHUNK = 2**16
#: The work for each sample of a series, in the units of `Evaluator.cost`. It is a rough figure,
#: which only decides whether threads are worth starting.
_WORK_PER_SAMPLE = 2000
#: Compiled code gives up on a greedy fit at this many poles, or at this many samples times poles
#: squared. They bound its work space and its time. A larger fit spends little of its time in
#: Python.
_MAX_POLES, _MAX_WORK = 64, 2**27
#: A greedy fit is kept if its estimated error between the samples is below this. `fit` would try
#: other methods from a smaller estimate on. On sums of poles at Matsubara frequencies, those take a
#: thousand times as long, and gain nothing in the median.
_GOOD_ESTIMATE = 1e-7


class Fitted(NamedTuple):
    """The fits of a block of series."""

    parts: list[Part]
    #: The text of the warning of each series that fell short, by its flat index.
    shortfalls: dict[int, str]
    #: Likewise for each series that had outliers left out.
    outliers: dict[int, str]


@dataclass(frozen=True)
class Fitter(abc.ABC):
    """Fits blocks of series, with one set of options."""

    #: The form of the results, their dtype, and the shape of the whole stack.
    form: str
    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    def __call__(
        self, places: Array, workers: int | None, y: Array, x: Array, sigma: Array | None = None
    ) -> Fitted:
        """Fit the rows of `y`, which have the flat indices `places`."""
        count, length = y.shape
        threads = thread_count(workers, y.size * _WORK_PER_SAMPLE)
        chunk = _SAMPLES_PER_CHUNK // (length * self._relative_cost(length))
        # All threads get the same number of chunks.
        chunks = -(-count // (max(chunk, 1) * threads)) * threads
        ends = np.unique(np.linspace(0, count, chunks + 1).astype(int)).tolist()
        found: dict[int, list[Part]] = {}

        def fit_chunk(rows: slice) -> None:
            own = [a if a is None or len(a) == 1 else a[rows] for a in (x, y, sigma)]
            found[rows.start] = self._fit_compiled(*own)

        run_chunks(fit_chunk, map(slice, ends, ends[1:]), min(threads, max(count, 1)))
        fitted, is_left = Fitted([], {}, {}), np.ones(count, bool)
        for start in sorted(found):
            for rows, group in found[start]:
                is_left[start + rows] = False
                fitted.parts.append((places[start + rows], group | self._shared_entries()))

        # Copies of a series, such as the zeros outside a mask, are fitted once.
        copies: dict[tuple[bytes, ...], list[int]] = {}
        given = [x, y] if sigma is None else [x, y, sigma]
        for row in np.flatnonzero(is_left).tolist():
            copies.setdefault(tuple(a[row].tobytes() for a in given if len(a) > 1), []).append(row)
        for same in copies.values():
            self._fit_in_python([a[same[0] % len(a)] for a in given], places[same].tolist(), fitted)
        return fitted

    def _shared_entries(self) -> Group:
        shared = {"form": self.form, "dtype": self.dtype.name, "converged": True}
        return {name: np.array([entry]) for name, entry in shared.items()}

    def _fit_in_python(self, arrays: list[Array], places: list[int], fitted: Fitted) -> None:
        """Fit the series with this x, y and any sigma, and add it to `fitted` at some places."""
        usable = np.flatnonzero(np.isfinite(arrays[0]) & np.isfinite(arrays[1]))
        r, outliers, shortfall = missing_function(self.form, self.dtype), None, None
        if usable.size >= self._min_samples:
            try:
                r, outliers, shortfall = self._fit_one(usable, *(a[usable] for a in arrays))
            except ValueError as error:
                raise ValueError(
                    f"in series {describe_index(places[0], self.shape)}, {error}"
                ) from None
        elif usable.size:
            shortfall = (
                f"it has only {usable.size} finite samples, too few for the degree, and gives NaN."
            )
        fitted.parts.append(part_for(places, r))
        fitted.shortfalls.update(dict.fromkeys(places, shortfall) if shortfall else {})
        fitted.outliers.update(dict.fromkeys(places, outliers) if outliers else {})

    @abc.abstractmethod
    def _relative_cost(self, length: int) -> int:
        """Return by how much to shrink a chunk, so that Ctrl-C is heard even if fits are slow."""

    @property
    def _min_samples(self) -> int:
        """The fewest samples that determine a fit."""
        return 1

    @abc.abstractmethod
    def _fit_compiled(self, x: Any, y: Any, sigma: Any) -> list[Part]:
        """Return the fits that compiled code settles, with their rows in `y` as their indices."""

    @abc.abstractmethod
    def _fit_one(
        self, indices: Array, x: Array, y: Array, sigma: Array | None = None
    ) -> tuple[RationalFunction, str | None, str | None]:
        """Fit the samples of a series with these `indices`, as `regress_samples` does."""


def describe_index(place: int, shape: tuple[int, ...]) -> str:
    """Return a flat index as the user would write it."""
    index = tuple(map(int, np.unravel_index(place, shape)))
    return str(index[0] if len(index) == 1 else index)


@np.errstate(invalid="ignore")  # NumPy warns when it compares a complex NaN.
def _sorted_rows(x: Array, y: Array, *others: Array) -> list[Array]:
    """Return read-only arrays of the shape of `y`, in double precision and sorted by `x`."""
    arrays = [
        x.astype(double_dtype(x), copy=False),
        y.astype(double_dtype(x, y), copy=False),
        *others,
    ]
    if not (x[:, 1:] > x[:, :-1]).all():
        order = x.argsort(axis=1, kind="stable")
        arrays = [np.take_along_axis(array, order, axis=1) for array in arrays]
    return [np.broadcast_to(array, y.shape) for array in arrays]


def _interval_entries(ends: Array) -> Group:
    return {
        "domain": np.array(["interval"]),
        "domain_data": ends,
        "domain_side": np.array(["curve"]),
    }


@dataclass(frozen=True)
class GreedyFitter(Fitter):
    """Fits as `fit` does."""

    options: Options

    def _relative_cost(self, length: int) -> int:
        # A step of AAA costs in proportion to its nodes, of which there are at most half as many as
        # samples. One of Thiele does not.
        nodes = min(self.options.max_nodes, length // 2, _MAX_POLES)
        return 1 if self.form == "thiele" else 1 + nodes // 20

    def _fit_compiled(self, x: Array, y: Array, sigma: None) -> list[Part]:
        options, method, (count, length) = self.options, METHODS[self.options.method], y.shape
        epsilon = float(np.finfo(float_dtype(y)).eps)
        rtol = ROUNDING_EPSILONS * epsilon if options.rtol is None else options.rtol
        poles = min(_MAX_POLES, int((_MAX_WORK / length) ** 0.5))
        if rtol < TIGHT_RTOL * np.finfo(self.dtype).eps:
            return []
        x, y = _sorted_rows(x, y)
        capacity = min(options.max_nodes, length, poles * method.nodes_per_pole + 1)
        settings = np.zeros(progress.PROGRESS_SIZE)
        settings[progress.RTOL], settings[progress.TARGET] = rtol, rtol / RTOL_MARGIN
        settings[progress.REMEASURE_BELOW] = -1
        is_thiele = self.form == "thiele"
        numbers = padded(length) * (NUMBERS_PER_SAMPLE if is_thiele else capacity)
        work = (
            None if is_thiele else np.empty((length, 1), y.dtype),
            block_memory(numbers * y.itemsize // 8),
            np.empty(method.matrices_shape(capacity), y.dtype),
        )
        counts, reports = np.zeros((count, series.ON_LINE + 1), int), np.empty((count, 2))
        indices, weights, errors = (
            np.empty((count, capacity), kind) for kind in (int, y.dtype, float)
        )
        limit = min(max(GENERALISATION_FACTOR * rtol, _GOOD_ESTIMATE), WARNING_LEVEL)
        series.fit_series(x, y, settings, limit, *work, counts, indices, weights, errors, reports)

        # Fits with the same three counts have arrays of the same shapes, and so form one group.
        kinds = counts[:, [series.NODES, series.STEPS, series.ON_LINE]] @ [2 * capacity + 2, 2, 1]
        parts = []
        for kind in np.unique(kinds[counts[:, series.NODES] > 0]):
            rows = np.flatnonzero(kinds == kind)
            n, steps, _, _, is_on_line = counts[rows[0]]
            at_nodes = rows[:, None], indices[rows, :n]
            group = {
                "nodes": x[at_nodes],
                "values": y[at_nodes],
                "weights": weights[rows, :n],
                "error": reports[rows, 0],
                "errors": errors[rows, :steps],
                "validation_error": reports[rows, 1],
                "method": np.array([options.method]),
            }
            if is_on_line:
                group |= _interval_entries(
                    x[rows[:, None], counts[rows, series.FIRST : series.LAST + 1]]
                )
            parts.append((rows, group))
        return parts

    def _fit_one(
        self, indices: Array, x: Array, y: Array, sigma: Array | None = None
    ) -> tuple[RationalFunction, str | None, str | None]:
        r, message = fit_series(
            x.astype(float_dtype(x)), y.astype(float_dtype(y)), indices, self.options
        )
        return r, None, message


@dataclass(frozen=True)
class LeastSquaresFitter(Fitter):
    """Fits as `regress` does, for a set degree."""

    options: RegressOptions

    def _relative_cost(self, length: int) -> int:
        # Each iteration costs as the square of the unknowns, and degree 2 has five.
        return 1 + self.options.unknowns**2 // 32

    @property
    def _min_samples(self) -> int:
        return self.options.unknowns

    def _fit_compiled(self, x: Array, y: Array, sigma: Array | None) -> list[Part]:
        sigma = np.ones(x.shape) if sigma is None else sigma.astype(float)
        is_used = np.isfinite(x) & np.isfinite(y)
        if (is_used & ~((sigma > 0) & (sigma < np.inf))).any() or not is_suited(
            self.options, y.shape[1]
        ):
            return []  # `regress` names the sample whose sigma is wrong.
        # As in `regress`, numbers without imaginary parts are fitted as real ones.
        has_real_x = ~np.nan_to_num(x.imag).any(axis=1)
        has_real_y = ~(is_used & (y.imag != 0)).any(axis=1)
        y, parts = np.where(is_used, y, np.nan), []
        for is_chosen, points, values in (
            (has_real_x & has_real_y, x.real, y.real),
            (has_real_x & ~has_real_y, x.real, y),
            (np.broadcast_to(~has_real_x, len(y)), x, y),
        ):
            if not (rows := np.flatnonzero(is_chosen)).size:
                continue
            points, values, levels = _sorted_rows(
                *(a if len(a) == 1 else a[rows] for a in (points, values, sigma))
            )
            fits = fit_set_degree(points, values, levels, self.options)
            if fits.rows.size:
                parts.append((rows[fits.rows], self._entries(fits)))
        return parts

    def _entries(self, fits: Fits) -> Group:
        modes = {mode_entry_name(0, name): array for name, array in fits.modes._asdict().items()}
        return (
            modes
            | _interval_entries(fits.ends)
            | {
                "nodes": fits.modes.nodes,
                "values": fits.modes.values[..., 0].astype(np.promote_types(self.dtype, float)),
                "weights": fits.modes.weights,
                "error": fits.error,
                "errors": fits.errors,
                "noise": fits.noise,
                "method": np.array(["least-squares"]),
            }
        )

    def _fit_one(
        self, indices: Array, x: Array, y: Array, sigma: Array | None = None
    ) -> tuple[RationalFunction, str | None, str | None]:
        if sigma is not None:
            require_positive(sigma, indices)
        return regress_samples(paired_samples(x, y, sigma)._replace(indices=indices), self.options)
