"""Properties of double-precision numbers, in terms of which tolerances are stated."""

import numpy as np

#: The machine epsilon: the gap between 1 and the next double.
EPSILON = float(np.finfo(float).eps)
#: The smallest positive double that has full precision.
TINY = float(np.finfo(float).tiny)
