"""Samples on a line, and waves on them."""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.

from ...._types import Array

# A spline of this degree, with 8 knots for each cycle, matches a wave to 7⁻⁸ = 2e-7.
_DEGREE = 7
_FEW = 256  # Samples. For fewer, making a sparse matrix takes longer than a dense product.


class FourierBasis(NamedTuple):
    """Some waves at the samples, as the product ``spline @ table``.

    With many samples the first factor is sparse, so no matrix has a row for each and a column
    for each wave. With few it is None, and stands for the identity.
    """

    spline: Any
    table: Array

    def combined(self, coefficients: Array) -> Array:
        """Return sums of the waves. Both arrays have axes (group, row, column)."""
        sums = self.table @ coefficients
        return sums if self.spline is None else np.array([self.spline @ each for each in sums])

    def products(self, columns: Array) -> Array:
        """Return the inner product of each wave with some columns: the adjoint of `combined`."""
        if self.spline is not None:
            columns = np.array([self.spline.T @ each for each in columns])
        return self.table.T.conj() @ columns

    def gram(self, metric: Any) -> Array:
        """Return the inner products of the waves, under a sparse matrix."""
        if self.spline is not None:
            metric = self.spline.T @ metric @ self.spline
        return self.table.T.conj() @ (metric @ self.table)


class Line:
    """The segment through some sorted points, on which a coordinate t runs from -1 to 1."""

    def __init__(self, x: Array, sites: Array, is_real: bool) -> None:
        self.middle, self.half = x[0] + (x[-1] - x[0]) / 2, (x[-1] - x[0]) / 2
        self.t, self.is_real = np.clip(self.coordinate(x).real, -1, 1), is_real
        #: The frequency, in radians for a unit of t, that has two samples in a cycle.
        self.nyquist = np.pi * abs(self.half) / float(np.median(np.abs(np.diff(sites))))
        self.nyquist = min(self.nyquist, np.pi * sites.size)  # Clusters resolve nothing between.
        self._spline = functools.lru_cache(maxsize=2)(functools.partial(_spline, self.t))

    def coordinate(self, x: Array) -> Array:
        """Return t, which is complex for points off the line."""
        return (x - self.middle) / self.half

    def table(self, t: Array, frequencies: Array) -> Array:
        """Return a column for each wave: exp(iωt), or for real values cos ωt and sin ωt."""
        phases = np.exp(1j * t[:, None] * frequencies)
        return phases.view(float) if self.is_real else phases

    def fastest(self, poles: int) -> float:
        """Return the frequency of so many poles: one for each cycle, or two if it is real."""
        return np.pi * poles / (1 + self.is_real)

    def per_column(self, numbers: Array) -> Array:
        """Repeat what belongs to each frequency, along the last axis, for each of its columns."""
        return numbers.repeat(1 + self.is_real, axis=-1)

    def waves(self, frequencies: Array) -> FourierBasis:
        """Return the waves of some frequencies."""
        cycles = np.abs(frequencies).max(initial=np.pi) / np.pi
        cells = 2 ** int(np.ceil(np.log2((_DEGREE + 1) * cycles)))
        if self.t.size < max(4 * cells, _FEW):
            return FourierBasis(None, self.table(self.t, frequencies))
        centres = (np.arange(cells + _DEGREE) - (_DEGREE - 1) / 2) * 2 / cells - 1
        damping = np.sinc(frequencies / (np.pi * cells)) ** (_DEGREE + 1)  # By the B-splines.
        table = self.table(centres, frequencies) / self.per_column(damping)
        return FourierBasis(self._spline(cells), table)

    def periodogram(self, values: Array) -> tuple[Array, Array]:
        """Return frequencies up to `nyquist`, and |Σ values · exp(-iωt)|², roughly.

        The samples run along the first axis, and the others are summed over.
        """
        cells = int(2 * self.nyquist) + 1  # A sample moves by an eighth of a cycle at most.
        binned = np.zeros((cells + 1, values[0].size), values.dtype)
        np.add.at(
            binned, np.rint((self.t + 1) * cells / 2).astype(int), values.reshape(len(values), -1)
        )
        count = scipy.fft.next_fast_len(4 * cells)
        frequencies = np.pi * cells * np.fft.fftfreq(count)
        powers = sum(np.abs(np.fft.fft(column, count)) ** 2 for column in binned.T)
        kept = (np.abs(frequencies) < self.nyquist) & ((frequencies >= 0) | (not self.is_real))
        return frequencies[kept], np.asarray(powers)[kept]


def _spline(t: Array, cells: int) -> Any:
    knots = np.arange(-_DEGREE, cells + _DEGREE + 1) * 2 / cells - 1
    return scipy.interpolate.BSpline.design_matrix(t, knots, _DEGREE)
