"""Properties of double-precision numbers, in terms of which tolerances are stated."""

import numpy as np

#: The machine epsilon: the gap between 1 and the next double.
EPSILON = float(np.finfo(float).eps)
#: The smallest positive double that has full precision.
TINY = float(np.finfo(float).tiny)
#: In machine epsilons, a relative error that counts as mere rounding. It is the default `rtol` of a
#: fit. It leaves room for a function that loses a few hundred epsilons itself, as sin(200 x) does.
ROUNDING_EPSILONS = 1000
#: Multiples of this number, modulo 1, spread evenly and line up with no period.
GOLDEN_FRACTION = (5**0.5 - 1) / 2
