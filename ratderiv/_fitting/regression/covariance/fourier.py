"""Sinusoids at the samples of a line: the basis of the smooth part.

The points may be unevenly spaced, so the FFT does not apply. As in a non-uniform FFT, each sinusoid
is instead written as a B-spline series on a uniform grid, which makes the cost of a product linear
in the number of samples.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy  # Its subpackages are slow to import, and load on first use.

from ...._types import Array

# A spline of this degree, with 8 knots for each cycle, matches a sinusoid to 7⁻⁸ = 2e-7.
_SPLINE_DEGREE = 7
# For fewer samples, building a sparse matrix takes longer than a dense product. A round choice.
_MIN_SAMPLES_FOR_SPLINE = 256


class FourierBasis(NamedTuple):
    """Sinusoids at the samples, one in each column of the product ``spline @ matrix``.

    With many samples, the product is never formed.
    """

    #: The sparse B-spline design matrix, or None for the identity if the samples are few.
    spline: Any
    #: The B-spline coefficients of each sinusoid, or without `spline` its values at the samples.
    matrix: Array

    def combine(self, coefficients: Array) -> Array:
        """Return sums of the sinusoids: (group, sinusoid, column) gives (group, sample, column)."""
        sums = self.matrix @ coefficients
        return sums if self.spline is None else np.array([self.spline @ each for each in sums])

    def inner_products(self, columns: Array) -> Array:
        """Return the inner product of each sinusoid with each column: the adjoint of `combine`."""
        if self.spline is not None:
            columns = np.array([self.spline.T @ each for each in columns])
        return self.matrix.T.conj() @ columns

    def gram(self, precision: Any) -> Array:
        """Return Φᴴ P Φ, for the basis Φ and a sparse matrix P."""
        if self.spline is not None:
            precision = self.spline.T @ precision @ self.spline
        return self.matrix.T.conj() @ (precision @ self.matrix)


class Line:
    """The segment through some sorted points `x`, on which a coordinate t runs from -1 to 1.

    `sites` are the distinct points, and `is_real` tells whether the values are real. All
    frequencies are in radians for each unit of t.
    """

    def __init__(self, x: Array, sites: Array, is_real: bool) -> None:
        self.middle, self.half_length = x[0] + (x[-1] - x[0]) / 2, (x[-1] - x[0]) / 2
        self.t, self.is_real = np.clip(self.coordinate(x).real, -1, 1), is_real
        #: The frequency that has two samples in a cycle, at the median spacing.
        self.nyquist = np.pi * abs(self.half_length) / float(np.median(np.abs(np.diff(sites))))
        # Tight clusters have a tiny median spacing, but resolve nothing in between.
        self.nyquist = min(self.nyquist, np.pi * sites.size)
        self._spline_matrix = functools.lru_cache(maxsize=2)(
            functools.partial(_spline_matrix, self.t)
        )

    def coordinate(self, x: Array) -> Array:
        """Return t, which is complex for points off the line."""
        return (x - self.middle) / self.half_length

    def sinusoids(self, t: Array, frequencies: Array) -> Array:
        """Return a column exp(iωt) for each frequency, or for real values cos ωt and sin ωt."""
        phases = np.exp(1j * t[:, None] * frequencies)
        return phases.view(float) if self.is_real else phases

    def max_frequency(self, poles: int) -> float:
        """Return the highest frequency that so many poles can follow over the whole line.

        Each cycle takes one pole, or a pair if the values are real.
        """
        return np.pi * poles / (1 + self.is_real)

    def per_column(self, numbers: Array) -> Array:
        """Turn one number for each frequency, along the last axis, into one for each column."""
        return numbers.repeat(1 + self.is_real, axis=-1)

    def fourier_basis(self, frequencies: Array) -> FourierBasis:
        """Return the sinusoids of some frequencies at the samples."""
        cycles = np.abs(frequencies).max(initial=np.pi) / np.pi
        cells = 2 ** int(np.ceil(np.log2((_SPLINE_DEGREE + 1) * cycles)))
        if self.t.size < max(4 * cells, _MIN_SAMPLES_FOR_SPLINE):
            return FourierBasis(None, self.sinusoids(self.t, frequencies))
        centres = (np.arange(cells + _SPLINE_DEGREE) - (_SPLINE_DEGREE - 1) / 2) * 2 / cells - 1
        # The B-splines attenuate each frequency by their Fourier transform, which is divided out.
        damping = np.sinc(frequencies / (np.pi * cells)) ** (_SPLINE_DEGREE + 1)
        matrix = self.sinusoids(centres, frequencies) / self.per_column(damping)
        return FourierBasis(self._spline_matrix(cells), matrix)

    def periodogram(self, values: Array) -> tuple[Array, Array]:
        """Return frequencies ω up to `nyquist`, and approximately |Σ values · exp(-iωt)|².

        The samples run along the first axis, and the powers are summed over the others.
        """
        # Move the samples to a uniform grid for the FFT, each by at most an eighth of a cycle.
        cells = int(2 * self.nyquist) + 1
        binned = np.zeros((cells + 1, values[0].size), values.dtype)
        np.add.at(
            binned, np.rint((self.t + 1) * cells / 2).astype(int), values.reshape(len(values), -1)
        )
        count = scipy.fft.next_fast_len(4 * cells)
        frequencies = np.pi * cells * np.fft.fftfreq(count)
        powers = sum(np.abs(np.fft.fft(column, count)) ** 2 for column in binned.T)
        kept = (np.abs(frequencies) < self.nyquist) & ((frequencies >= 0) | (not self.is_real))
        return frequencies[kept], np.asarray(powers)[kept]


def _spline_matrix(t: Array, cells: int) -> Any:
    """Return the B-splines of a uniform grid on [-1, 1], at the points `t`, as a sparse matrix."""
    knots = np.arange(-_SPLINE_DEGREE, cells + _SPLINE_DEGREE + 1) * 2 / cells - 1
    return scipy.interpolate.BSpline.design_matrix(t, knots, _SPLINE_DEGREE)
