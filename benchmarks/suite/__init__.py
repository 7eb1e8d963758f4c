"""What asv tracks. asv imports this folder alone, so nothing here may import from outside it.

Each `setup` makes one small call, so that no measurement includes compilation.
"""

import os

# Ratios are for one thread, unless they say otherwise.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
