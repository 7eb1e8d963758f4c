"""From series on discs to the layout that `_kernels.piecewise` reads."""

import numpy as np

from .._kernels.piecewise import HEADER
from .._types import Array
from .discs import TAIL, Discs

CELLS_PER_PIECE = 16
_SLACK = 0.001  # Of a cell: far more than rounding moves a break that lies on its border.


def layout_of(orders: list[Discs], cells: int) -> tuple[Array, Array]:
    """Lay out the series of a function and of some derivatives, on the same sorted discs.

    Also return a view of the series, with axes order, component, piece and falling power.
    """
    discs, kept = orders[0], [each.coefficients[:, :-TAIL] for each in orders]
    count, terms, components = kept[0].shape
    series = np.zeros((len(orders), components, count, terms + terms % 2), np.result_type(*kept))
    for target, each in zip(series, kept, strict=True):
        target[..., -each.shape[1] :] = each[:, ::-1].transpose(2, 0, 1)

    ends = discs.starts[0], discs.ends[-1]
    places = (discs.starts - ends[0]) / (ends[1] - ends[0]) * cells
    index = np.append(0.0, places.searchsorted(np.arange(cells) + _SLACK) - 1)
    breaks = np.pad(discs.starts, (0, 2 * count), constant_values=np.inf)
    frames = np.column_stack([discs.centres, 1 / discs.radii]).view(float).ravel()
    start = HEADER + index.size + breaks.size + frames.size
    counts = np.array([cells, count, series.shape[3], terms % 2, len(orders), start], np.int64)
    parts = counts.view(float), ends, index, breaks, frames, series.view(float).ravel()
    layout = np.concatenate(parts)
    return layout, layout[start:].view(series.dtype).reshape(series.shape)
