"""Storing the series on some discs as a *layout*: the flat array that `_kernels.piecewise` reads.

That module describes the format. To find the piece that holds a parameter quickly, the range of the
parameter is divided into equal *cells*, and an index gives the piece at the start of each cell.
"""

import numpy as np

from .._kernels.piecewise import HEADER_SIZE
from .._types import Array
from .discs import CHECK_TERMS, Discs

#: The index has up to about this many cells for each piece. A round choice: with fewer, more points
#: need a search within their cell, and with more the index takes more memory.
CELLS_PER_PIECE = 16
#: A break within this fraction of a cell from its start counts as lying on the start. That is far
#: more than rounding moves a break which should lie there.
_CELL_BORDER_TOLERANCE = 0.001


def build_layout(derivatives: list[Discs], cells: int) -> tuple[Array, Array]:
    """Return the layout, and a writable view of the coefficients in it.

    ``derivatives[k]`` holds the series of the derivative of order k. All are on the same discs,
    sorted along the path. The view has the shape (orders, components, pieces, powers), with the
    highest power first.
    """
    discs, kept = derivatives[0], [each.coefficients[:, :-CHECK_TERMS] for each in derivatives]
    count, terms, components = kept[0].shape
    # The kernel reads coefficients in pairs, so leading zeros pad all series to one even length.
    shape = len(derivatives), components, count, terms + terms % 2
    series = np.zeros(shape, np.result_type(*kept))
    for target, each in zip(series, kept, strict=True):
        target[..., -each.shape[1] :] = each[:, ::-1].transpose(2, 0, 1)

    ends = discs.starts[0], discs.ends[-1]
    starts_in_cells = (discs.starts - ends[0]) / (ends[1] - ends[0]) * cells
    index = np.append(
        0.0, starts_in_cells.searchsorted(np.arange(cells) + _CELL_BORDER_TOLERANCE) - 1
    )
    # The kernel's search doubles its stride, and may read this far past the last break.
    breaks = np.pad(discs.starts, (0, 2 * count), constant_values=np.inf)
    frames = np.column_stack([discs.centres, 1 / discs.radii]).view(float).ravel()
    offset = HEADER_SIZE + index.size + breaks.size + frames.size
    counts = np.array(
        [cells, count, series.shape[3], terms % 2, len(derivatives), offset], np.int64
    )
    parts = counts.view(float), ends, index, breaks, frames, series.view(float).ravel()
    layout = np.concatenate(parts)
    return layout, layout[offset:].view(series.dtype).reshape(series.shape)
