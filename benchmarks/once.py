"""Run every asv benchmark once, so that the suite cannot rot: ``python -m benchmarks.once``.

asv would start a process for each one, which takes minutes longer.
"""

import importlib
import itertools
import pkgutil

from . import suite as package
from .suite.timing import python

KINDS = ("time_", "timeraw_", "track_", "peakmem_")


def suites():
    for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        for name, item in vars(importlib.import_module(found.name)).items():
            if isinstance(item, type) and item.__module__ == found.name and name[0] != "_":
                yield item


def main():
    count = 0
    for suite in suites():
        names = [name for name in dir(suite) if name.startswith(KINDS)]
        params = getattr(suite, "once", getattr(suite, "params", ()))
        for arguments in itertools.product(*params) if names else ():
            instance = suite()
            if hasattr(instance, "setup"):
                instance.setup(*arguments)
            for name in names:
                result, count = getattr(instance, name)(*arguments), count + 1
                if name.startswith("timeraw_"):  # The code to time, perhaps with its set-up.
                    python(result if isinstance(result, str) else "\n".join(reversed(result)))
            if hasattr(instance, "teardown"):
                instance.teardown(*arguments)
    print(f"Ran {count} benchmarks.")


if __name__ == "__main__":
    main()
