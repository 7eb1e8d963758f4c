"""The prior of the smooth part: independent waves, whose variances follow some bands.

A band with centre c, width b and roughness η has the density

    S(ω) = (1 + η u²)^(-1/η),    u = (ω - c) / b.

That is the spectrum of a Gaussian kernel as η → 0, and of a Matérn 5/2 kernel at η = 1/3. The band
about 0 is a drift, and a narrow one elsewhere a tone. Waves at discrete frequencies stand for the
continuum (Solin and Särkkä, 2020). Variances are in units of that of the noise.
"""

from typing import NamedTuple

import numpy as np

from ...._types import Array
from .fourier import Line

SMOOTHEST, ROUGHEST = 0.01, 1 / 3
#: Waves this far apart repeat after 1.5 times the span of the samples.
STEP = np.pi / 1.5
#: A wave with less than this share of the noise's variance, over all samples, is left out.
_FAINT = 3e-3
_MOST_STEPS = 200  # On each side of a centre. A fit with 250 poles follows no more.


class Band(NamedTuple):
    """A peak of the spectrum. The optimiser takes its fields in this order."""

    log_size: float
    log_width: float
    roughness: float
    centre: float = 0.0

    @property
    def width(self) -> float:
        """The width b."""
        return float(np.exp(self.log_width))

    @property
    def parameters(self) -> int:
        """How many numbers the samples choose. A tone's frequency counts twice: it is sharp."""
        return 4 if self.centre else 2

    def log_density(self, frequencies: Array) -> tuple[Array, Array]:
        """Return the log of size · S / b, and a row of its derivatives for each field."""
        u, eta = (frequencies - self.centre) / self.width, self.roughness
        logs, slope = np.log1p(eta * u * u) / eta, 2 * u / (1 + eta * u * u)
        gradient = np.ones(u.size), slope * u - 1, (logs - slope * u / 2) / eta, slope / self.width
        return self.log_size - self.log_width - logs, np.array(gradient)

    def grid(self, line: Line, room: float = 1.0) -> tuple[Array, Array]:
        """Return the frequencies that matter if it is `room` times as wide, and their cells."""
        edges, width = [0.0], self.width
        while len(edges) <= _MOST_STEPS and edges[-1] < 2 * line.nyquist:
            edges.append(edges[-1] + min(STEP, max(width, edges[-1] / 2) / 2))
        cells = np.diff(edges)
        offsets = edges[1:] - cells / 2
        heights = self.log_density(self.centre + offsets / room)[0] + np.log(cells * line.t.size)
        count = np.count_nonzero(heights > np.log(_FAINT))
        offsets, cells = offsets[:count], cells[:count]
        if line.is_real and not self.centre:  # Each wave stands for its mirror image too.
            return offsets, cells
        return self.centre + np.append(-offsets, offsets), np.tile(cells, 2)


class Spectrum:
    """Some bands, and the waves that stand for them."""

    def __init__(self, line: Line, bands: tuple[Band, ...], room: float = 1.0) -> None:
        grids = [(band, band.grid(line, room)) for band in bands]
        self.line, self.bands = line, tuple(band for band, grid in grids if grid[0].size)
        self._grids = [grid for _, grid in grids if grid[0].size]
        self.frequencies = np.concatenate([np.empty(0), *(grid[0] for grid in self._grids)])
        #: The index of the band that each column belongs to.
        self.owners = line.per_column(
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
        """Return the variance of the waves for each unit of frequency."""
        return sum((np.exp(b.log_density(frequencies)[0]) for b in self.bands), 0 * frequencies)
