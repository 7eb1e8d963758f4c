"""The prior of the smooth part: independent sinusoids, whose variances follow a spectrum.

The spectrum is a sum of *bands*. A band with centre c, width b and roughness η has a density
proportional to

    S(ω) = (1 + η u²)^(-1/η),    u = (ω - c) / b.

That is the spectrum of a Gaussian covariance function as η → 0, and of a Matérn 5/2 one at η = 1/3.
A band about 0 is called a *drift*, and a narrow one elsewhere a *tone*. Sinusoids at discrete
frequencies approximate the continuous spectrum (Solin and Särkkä, Statistics and Computing, 2020).
Variances are in units of the noise's variance, and frequencies in those of `Line`.
"""

from typing import NamedTuple

import numpy as np

from ...._types import Array
from .fourier import Line

#: The range of η: from nearly Gaussian, since the formulas divide by η, to Matérn 5/2.
MIN_ROUGHNESS = 0.01
MAX_ROUGHNESS = 1 / 3
#: The largest gap between frequencies. A sum of such sinusoids repeats after 1.5 times the span of
#: the samples, so it does not tie one end to the other.
MAX_FREQUENCY_STEP = np.pi / 1.5
# A sinusoid is left out if its variance, summed over all samples, is below this fraction of one
# sample's noise variance. A round choice: a smaller one adds columns that the data cannot see.
_NEGLIGIBLE_VARIANCE = 3e-3
# The most frequencies on each side of a centre. A fit with 250 poles can follow no more.
_MAX_FREQUENCIES = 200


class Band(NamedTuple):
    """A peak of the spectrum. The optimiser takes its fields in this order."""

    #: The log of the band's variance, up to a constant that depends on η.
    log_variance: float
    #: log b.
    log_width: float
    #: η.
    roughness: float
    #: c, which is 0 for a drift.
    centre: float = 0.0

    @property
    def width(self) -> float:
        """The width b."""
        return float(np.exp(self.log_width))

    @property
    def parameters(self) -> int:
        """The number of parameters that BIC charges for.

        They are the variance and the width. A tone's frequency counts as two more, since the
        samples determine it much more sharply.
        """
        return 4 if self.centre else 2

    def log_density(self, frequencies: Array) -> tuple[Array, Array]:
        """Return log(variance · S / b) at the frequencies, and its derivative by each field.

        The derivatives have shape (field, frequency).
        """
        u, eta = (frequencies - self.centre) / self.width, self.roughness
        logs, slope = np.log1p(eta * u * u) / eta, 2 * u / (1 + eta * u * u)
        gradient = np.ones(u.size), slope * u - 1, (logs - slope * u / 2) / eta, slope / self.width
        return self.log_variance - self.log_width - logs, np.array(gradient)

    def grid(self, line: Line, widening: float = 1.0) -> tuple[Array, Array]:
        """Return the frequencies that represent the band, and the width of the cell of each.

        They reach far enough for a band that is `widening` times as wide.
        """
        edges, width = [0.0], self.width
        # The cells are half the band's width near the centre, and grow with the distance from it.
        while len(edges) <= _MAX_FREQUENCIES and edges[-1] < 2 * line.nyquist:
            edges.append(edges[-1] + min(MAX_FREQUENCY_STEP, max(width, edges[-1] / 2) / 2))
        cells = np.diff(edges)
        offsets = edges[1:] - cells / 2
        log_densities = self.log_density(self.centre + offsets / widening)[0]
        log_variances = log_densities + np.log(cells * line.t.size)
        count = np.count_nonzero(log_variances > np.log(_NEGLIGIBLE_VARIANCE))
        offsets, cells = offsets[:count], cells[:count]
        if line.is_real and not self.centre:  # A real sinusoid covers -ω as well as ω.
            return offsets, cells
        return self.centre + np.append(-offsets, offsets), np.tile(cells, 2)


class Spectrum:
    """Some bands, and the discrete frequencies that represent them.

    Bands that are too weak for any frequency are dropped. `widening` is as in `Band.grid`.
    """

    def __init__(self, line: Line, bands: tuple[Band, ...], widening: float = 1.0) -> None:
        grids = [(band, band.grid(line, widening)) for band in bands]
        self.line, self.bands = line, tuple(band for band, grid in grids if grid[0].size)
        self._grids = [grid for _, grid in grids if grid[0].size]
        self.frequencies = np.concatenate([np.empty(0), *(grid[0] for grid in self._grids)])
        #: The index of the band that each column belongs to.
        self.band_of_column = line.per_column(
            np.arange(len(self._grids)).repeat([grid[0].size for grid in self._grids])
        )

    def amplitudes(self, bands: tuple[Band, ...] | None = None) -> tuple[Array, Array]:
        """Return the standard deviation of each column, and the gradient of its log variance.

        Other `bands` may take the place of the spectrum's own, on the same frequencies.
        """
        logs, gradients = [np.empty(0)], [np.empty((len(Band._fields), 0))]
        for band, (frequencies, cells) in zip(bands or self.bands, self._grids, strict=True):
            density, gradient = band.log_density(frequencies)
            logs.append(density + np.log(cells))
            gradients.append(gradient)
        per_column = self.line.per_column
        return per_column(np.exp(np.concatenate(logs) / 2)), per_column(np.hstack(gradients))

    def density(self, frequencies: Array) -> Array:
        """Return the variance of the smooth part for each unit of frequency."""
        return sum((np.exp(b.log_density(frequencies)[0]) for b in self.bands), 0 * frequencies)
