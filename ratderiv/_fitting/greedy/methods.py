"""AAA and greedy Thiele: how each turns the chosen samples into a rational interpolant.

AAA (Nakatsukasa, Sète and Trefethen, SIAM J. Sci. Comput. 40, 2018) uses the barycentric form

    r(x) = Σ w_k f_k / (x - z_k)  /  Σ w_k / (x - z_k).

It takes the value f_k at each node z_k for any weights, so those are free to fit the other samples.

Greedy Thiele (Salazar Celis, 2024) uses the continued fraction

    r(x) = w_0 + (x - z_0) / (w_1 + (x - z_1) / (w_2 + ...)).

Its weights are the inverse differences of the values at the nodes, which alone determine them.

The steps themselves are compiled, in `_kernels.greedy`. The classes here hold the memory for that
loop, and supply what it asks for.
"""

import abc
import logging
from typing import Any, ClassVar

import numpy as np

from ..._algebra.inverse_differences import order_and_weights
from ..._arguments import limits
from ..._kernels import progress as p
from ..._kernels.greedy import RTOL_MARGIN, greedy_steps
from ..._kernels.greedy_thiele import NUMBERS_PER_SAMPLE
from ..._lanes.blocks import BLOCK, block_memory
from ..._lanes.calling import from_python
from ..._types import Array
from ...barycentric import Barycentric
from ...rational import RationalFunction, assemble
from ...thiele import Thiele
from ..sampling.samples import ContinuumSamples, Samples
from .compression import compress_components
from .loewner import loewner_weights

_logger = logging.getLogger("ratderiv")
_greedy_steps = from_python(greedy_steps)

#: The nodes for which there is room at first. The room then grows by half, as it is needed.
_FIRST_CAPACITY = 32
#: In values times nodes. The loop pauses after about this much work, which takes some 20 ms, so
#: that Ctrl-C is heard.
_WORK_PER_CALL = 2**24
#: The cells in each gap between nodes, on a continuum that is sampled at each step.
_CELLS_PER_GAP = 4
#: A Thiele fit goes on directly if a step errs by more than this many times what the loop found.
_MAX_DRIFT = 2
_EMPTY = np.empty(0)


class BecameComplexError(Exception):
    """A function has returned its first complex values in the middle of a real fit."""


class Method(abc.ABC):
    """Builds an interpolant, one node at a time.

    Most steps are never needed as a `RationalFunction`, so one is built only on request.
    """

    #: The nodes that it takes to add one pole.
    nodes_per_pole: ClassVar[int]
    #: On a continuum: the fewest samples that must lie on each side of a new node before the
    #: function is called again, and the cells that each gap between nodes then gets. By default
    #: it is called at each step, and AAA has about two rows for each unknown.
    _min_samples_in_gap, _cells_per_gap = np.inf, _CELLS_PER_GAP
    #: How the weights are found, as `_kernels.progress` lists.
    _solver = p.UPDATE

    def __init__(self, samples: Samples) -> None:
        self.samples = samples

    def start(self, rtol: float, margin: float = RTOL_MARGIN) -> None:
        """Begin a fit that aims at an error of ``rtol / margin``, and is content with `rtol`."""
        samples = self.samples
        self._dtype, self._logged = samples.dtype, 0
        #: The settings and the state of the loop, as `_kernels.progress` describes them.
        self.progress = progress = np.zeros(p.PROGRESS_SIZE)
        progress[p.RTOL], progress[p.TARGET], progress[p.REMEASURE_BELOW] = rtol, rtol / margin, -1
        progress[p.SCALE], progress[p.UNIT] = samples.scale, samples.value_scale
        progress[p.MIN_SAMPLES_IN_GAP], progress[p.SOLVER] = self._min_samples_in_gap, self._solver
        self._chosen, self._errors, self._blocks = np.empty(0, int), _EMPTY, _EMPTY
        self._matrices = np.empty((0, 0, 0))

    @property
    def count(self) -> int:
        """The number of nodes so far, which is also that of the steps."""
        return int(self.progress.item(p.COUNT))

    @property
    def chosen(self) -> Array:
        """The indices of the nodes among the samples, in the order in which they were chosen."""
        return self._chosen[: self.count]

    @property
    def errors(self) -> Array:
        """The largest error of each step, on the samples that were known then."""
        return self._errors[: self.count]

    def advance(self, max_nodes: int) -> int:
        """Take steps until the caller must decide whether to go on, and return the event.

        It is `PAUSED` once there are `max_nodes`, or no sample is left, or the function seems to
        have a pole on its domain.
        """
        samples, progress = self.samples, self.progress
        is_logged, has_pole = _logger.isEnabledFor(logging.INFO), False
        while True:
            if samples.dtype != self._dtype:
                raise BecameComplexError
            count = self.count
            limit = count if has_pole else min(max_nodes, samples.x.size)
            if count == self._chosen.size < limit and not progress[p.PHASE]:
                self._grow(min(max(count + count // 2, _FIRST_CAPACITY), max_nodes))
            steps = 1 if is_logged else 1 + _WORK_PER_CALL // (samples.y.size * (count + BLOCK))
            pause = min(count + steps, self._chosen.size, limit)
            progress[p.SIZE], y = samples.max_value, samples.y.astype(self._dtype, copy=False)
            t = samples.t if isinstance(samples, ContinuumSamples) else _EMPTY
            loewner = self._prepare(y, pause)
            work = progress, self._chosen, self._errors, self._blocks, self._matrices
            event = _greedy_steps(samples.x, y, t, *loewner, *work, pause)
            if is_logged:
                self._log(self.count - (p.NEEDS_SAMPLES <= event <= p.NEEDS_ERROR))

            if event == p.NEEDS_SAMPLES:
                assert isinstance(samples, ContinuumSamples)
                samples.refine(self.chosen, self._cells_per_gap)
                has_pole = samples.pole_on_domain() is not None
            elif event in (p.NEEDS_WEIGHTS, p.NEEDS_ERROR):
                if event == p.NEEDS_WEIGHTS:
                    self._solve()
                self._errors[self.count - 1] = self.find_worst()
            elif event != p.PAUSED or self.count >= limit:
                return event

    def find_worst(self) -> float:
        """Measure the last step on all present samples. Note the worst, and return its error."""
        errors = self.samples.errors(self.step(self.count - 1)[0])
        largest, errors[self.chosen] = float(errors.max()), -1
        self.progress[p.WORST] = errors.argmax()
        return largest

    def measure_directly(self) -> bool:
        """Find each further error from the step's own function. Tell whether that is a change."""
        return False

    def _log(self, count: int) -> None:
        """Log the steps up to `count` that have not been logged yet."""
        for k in range(self._logged, count):
            facts = k + 1, self.samples.x.size, self._errors[k]
            _logger.info("%d nodes, %d samples, error %.2e", *facts)
        self._logged = count

    def _grow(self, capacity: int) -> None:
        """Make room for `capacity` nodes."""
        count, old = self.count, (self._chosen, self._errors, self._matrices)
        self._chosen, self._errors = np.empty(capacity, int), np.empty(capacity)
        self._matrices = np.empty(self.matrices_shape(capacity), self._dtype)
        if count:
            (
                self._chosen[:count],
                self._errors[:count],
                self._matrices[:, :count, : old[2].shape[2]],
            ) = old

    def _reserve_blocks(self, numbers: int, spare: float, keep: bool) -> bool:
        """Make `_blocks` hold so many numbers, and tell whether it had to grow for that.

        It then gets `spare` times as many more. With `keep`, it keeps what it holds.
        """
        doubles, old = numbers * self._dtype.itemsize // 8, self._blocks
        if doubles <= old.size:
            return False
        advice = "use fewer samples or components, or lower max_nodes"
        limits.require_memory(8 * doubles, "the next step of this fit", advice)
        try:
            self._blocks = block_memory(int(doubles * (1 + spare)))
        except MemoryError:  # Unused room takes no memory, but counts against the address space.
            limits.require_memory(8 * doubles * (1 + spare), "the next step of this fit", advice)
            raise
        if keep:
            self._blocks[: old.size] = old
        return True

    @abc.abstractmethod
    def _solve(self) -> None:
        """Find the weights of a step that the compiled loop has left to its caller."""

    @staticmethod
    @abc.abstractmethod
    def matrices_shape(capacity: int) -> tuple[int, int, int]:
        """Return the shape of `Workspace.matrices`."""

    @abc.abstractmethod
    def _prepare(self, y: Array, nodes: int) -> tuple[Any, Array, Array]:
        """Reserve blocks for so many `nodes`, and return the three arrays of the Loewner matrix."""

    @abc.abstractmethod
    def step(self, index: int) -> tuple[RationalFunction, Array]:
        """Return the function with ``index + 1`` nodes, and their indices among the samples."""

    @abc.abstractmethod
    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Return a function like `r` that lacks some spurious poles, and their zeros."""


def padded(count: int) -> int:
    """Round a number of samples up to whole blocks."""
    return -(-count // BLOCK) * BLOCK


class AAA(Method):
    """Barycentric weights that minimise the linearised error.

    If `balanced`, the columns of the Loewner matrix are scaled to norm 1. That gains accuracy in
    the end, but the early steps may be better or worse for it. On a continuum, the columns
    are always scaled.
    """

    nodes_per_pole = 1

    def __init__(self, samples: Samples, balanced: bool = True) -> None:
        super().__init__(samples)
        self._solver = (
            p.AFRESH if samples.is_continuum else p.UPDATE if balanced else p.UPDATE_UNBALANCED
        )

    def start(self, rtol: float, margin: float = RTOL_MARGIN) -> None:
        """Begin with all samples as rows."""
        super().start(rtol, margin)
        samples, unit = self.samples, self.samples.value_scale
        self._row_values = None
        if samples.y.shape[1] > 1 and not samples.is_continuum:
            self._row_values = compress_components(samples.y * unit).astype(self._dtype) / unit
        self._set_rows(np.arange(samples.x.size, dtype=float))

    def _set_rows(self, rows: Array) -> None:
        self._rows, self._active = rows, np.zeros(padded(rows.size))
        self._active[: rows.size] = 1

    @staticmethod
    def matrices_shape(capacity: int) -> tuple[int, int, int]:
        """Return the shape for Rᵀ, H and the weights of each step."""
        return 3, capacity, capacity

    def _prepare(self, y: Array, nodes: int) -> tuple[Any, Array, Array]:
        if isinstance(self.samples, ContinuumSamples):
            self._set_rows(self.samples.rows(self.chosen).astype(float))
            self.progress[p.UNIT], nodes = self.samples.value_scale, self.count
        values = y if self._row_values is None else self._row_values
        numbers = self._active.size * values.shape[1] * nodes
        self._reserve_blocks(numbers, 0.5, keep=not self.samples.is_continuum)
        return values, self._rows, self._active

    def _solve(self) -> None:
        count, nodes = self.count, self.samples.x[self.chosen] * self.samples.scale
        self._matrices[2, count - 1, :count] = loewner_weights(
            self.loewner_matrix(self.chosen), nodes
        )

    def loewner_matrix(self, chosen: Array) -> Array:
        """Return the matrix with a column for each of the nodes with these indices."""
        samples, rows = self.samples, self._rows[self._active[: self._rows.size] != 0].astype(int)
        x, y = samples.x * samples.scale, samples.y * samples.value_scale
        gaps = x[rows, None, None] - x[chosen]
        return ((y[rows, :, None] - y[chosen].T) / gaps).reshape(-1, chosen.size)

    def step(self, index: int) -> tuple[RationalFunction, Array]:
        """Return a `Barycentric`, and the indices of its nodes."""
        samples, chosen = self.samples, self._chosen[: index + 1]
        values = samples.y[chosen].reshape(chosen.size, *samples.value_shape)
        return _barycentric(
            samples.x[chosen], values, self._matrices[2, index, : index + 1]
        ), chosen

    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Divide each pole out of the denominator, together with the node nearest to it.

        This keeps the other poles. Solving again for the weights tends to make new pairs.
        """
        weights = r.weights.astype(complex)
        for pole in poles:
            distances = np.where(weights == 0, np.inf, np.abs(r.nodes - pole))
            node = r.nodes[distances.argmin()]
            weights *= (r.nodes - node) / np.where(r.nodes == pole, 1, r.nodes - pole)
        weights = weights.real if r.dtype.kind == "f" else weights
        return _barycentric(r.nodes, r.values, weights / np.abs(weights).max())


def _barycentric(nodes: Array, values: Array, weights: Array) -> Barycentric:
    """Return the barycentric function, without the nodes whose weight is zero."""
    if np.count_nonzero(weights) < weights.size:
        nodes, values, weights = (array[weights != 0] for array in (nodes, values, weights))
    return assemble(Barycentric, nodes, values, weights, weights.dtype)


class GreedyThiele(Method):
    """A continued fraction that grows by one term at a time.

    The greedy order finds good nodes, but as the order of the terms it can cost half the
    digits near a singularity. So the terms of a step are ordered by pivoting when it is built.

    The compiled loop follows the exact interpolant, and builds no step. At a kink, that can be so
    sensitive to rounding that the fraction in doubles is another function. At the first signs of
    that, each further step is built and measured, which takes several times as long.
    """

    nodes_per_pole = 2

    def start(self, rtol: float, margin: float = RTOL_MARGIN) -> None:
        """Begin without building the steps."""
        # A step costs far less than a return to Python for samples, so those are taken well ahead.
        # No call of the function is wasted, since the check of a fit needs that mesh.
        self._min_samples_in_gap, self._cells_per_gap = 2, 12
        super().start(rtol, margin)

    def _grow(self, capacity: int) -> None:
        """Also check the loop's last error against the real one, which is cheap at this rate.

        Tabulated data needs no such check, since its nodes cannot crowd at a kink without end.
        """
        if self.count and self.samples.is_continuum and self.progress[p.SOLVER] != p.BY_CALLER:
            found = _MAX_DRIFT * self.errors[-1] + self.progress[p.RTOL]
            errors = self.samples.errors(self.step(self.count - 1)[0])
            if errors[: int(self.progress[p.SAMPLES_SEEN])].max() > found:
                self.measure_directly()
        super()._grow(capacity)

    def measure_directly(self) -> bool:
        """Build and measure each further step, and sample the function at each."""
        is_new = self.progress[p.MIN_SAMPLES_IN_GAP] < np.inf
        self.progress[p.SOLVER], self.progress[p.MIN_SAMPLES_IN_GAP] = p.BY_CALLER, np.inf
        self._cells_per_gap = _CELLS_PER_GAP
        return bool(is_new)

    @staticmethod
    def matrices_shape(capacity: int) -> tuple[int, int, int]:
        """Return the shape for the double-double weight and the node of each term."""
        return 2, capacity, 2

    def _prepare(self, y: Array, nodes: int) -> tuple[Any, Array, Array]:
        spare = 3.0 * self.samples.is_continuum
        if self._reserve_blocks(NUMBERS_PER_SAMPLE * padded(len(y)), spare, keep=False):
            self.progress[p.SAMPLES_SEEN] = 0
        return None, _EMPTY, _EMPTY

    def step(self, index: int) -> tuple[RationalFunction, Array]:
        """Return a `Thiele`, and the indices of its nodes."""
        return self._interpolate(self._chosen[: index + 1])

    def _solve(self) -> None:
        """Do nothing: `step` finds the weights whenever it builds a fraction."""

    def _interpolate(self, chosen: Array) -> tuple[RationalFunction, Array]:
        """Interpolate some samples. An infinite weight may end the fraction before the last."""
        x, y = self.samples.x[chosen], self.samples.y[chosen, 0]
        order, weights = order_and_weights(x, y, pivot=True)
        order = order[: weights.size]
        return assemble(Thiele, x[order], y[order], weights, weights.dtype), chosen[order]

    def remove_poles(self, r: RationalFunction, poles: Array) -> RationalFunction:
        """Interpolate again, without the two nodes that are nearest to each pole."""
        x, chosen = self.samples.x, self.samples.indices(r.nodes)
        for pole in np.repeat(poles, 2):
            chosen.pop(np.abs(x[chosen] - pole).argmin())
        return self._interpolate(np.array(chosen))[0]


METHODS: dict[str, type[Method]] = {"aaa": AAA, "thiele": GreedyThiele}
