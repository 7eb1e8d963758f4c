"""Checks that refuse work which is too large, before it starts. docs/limits.md states the limits.

In each check, `what` names the work in the error message, and `advice` says what to do instead.
"""

import functools
import math
import re
import time
from collections.abc import Iterator
from pathlib import Path

#: The largest number of samples times components in one fit. LAPACK counts the rows of a matrix in
#: a signed 32-bit integer.
MAX_VALUES = 2**31 - 1
#: The largest number of nodes for work that pairs every node with every other. One pass over 1e12
#: pairs takes most of an hour.
MAX_PAIRED_NODES = 10**6
#: Requests for fewer bytes than this are never checked, so that small calls do not pay for reading
#: the system's limits. It is a round choice.
MIN_CHECKED_BYTES = 2**24

# A request below this fraction of the memory that was available within the last second is granted
# without measuring again. It is a round choice: a larger one relies more on a stale figure.
_RECHECK_FRACTION = 1 / 16
# The folder that holds proc/ and sys/. Tests point it at files of their own.
_ROOT = Path("/")


def require_memory(size: float, what: str, advice: str) -> None:
    """Raise `MemoryError` if the process cannot get `size` more bytes.

    Pass a lower bound on the need, so that no feasible work is refused. NumPy's own `MemoryError`
    is not enough: Linux grants allocations that it cannot back, and kills the process when it uses
    them.
    """
    if size < MIN_CHECKED_BYTES or size < _RECHECK_FRACTION * _cached_available_bytes(
        int(time.monotonic())
    ):
        return
    available, bound = min(_available_bytes_by_limit())
    if size > available:
        raise MemoryError(
            f"{what} needs at least {_format_bytes(size)} of memory, but {bound} leaves only "
            f"{_format_bytes(max(available, 0))}; {advice}"
        )


def require_few_values(shape: tuple[int, ...]) -> None:
    """Raise `ValueError` if data of this shape has more than `MAX_VALUES` entries."""
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"a fit takes at most {MAX_VALUES:,} values (samples times components), but the data "
            f"has shape {shape}; thin out the samples, or fit fewer components at a time"
        )


def require_few_nodes(count: int, what: str, advice: str) -> None:
    """Raise `ValueError` if work of quadratic cost has more than `MAX_PAIRED_NODES` nodes."""
    if count > MAX_PAIRED_NODES:
        raise ValueError(
            f"{what} takes time that grows as the square of the number of nodes, so the limit is "
            f"{MAX_PAIRED_NODES:,} nodes, but there are {count:,}; {advice}"
        )


@functools.lru_cache(maxsize=1)
def _cached_available_bytes(second: int) -> float:
    """Return the bytes available. `second` is only the cache key, which expires each second."""
    return min(_available_bytes_by_limit())[0]


def _available_bytes_by_limit() -> Iterator[tuple[float, str]]:
    """Yield, for each limit on memory, the bytes that it leaves to this process and its name.

    Memory that other processes hold counts as available, since they may release it. A limit that
    cannot be read, as on systems other than Linux, counts as absent.
    """
    yield 2.0**63, "the address space"
    process, machine = _read_sizes("proc/self/status"), _read_sizes("proc/meminfo")
    limits = _read_text("proc/self/limits")
    for name, used, flag in (("address space", "VmSize", "-v"), ("data size", "VmData", "-d")):
        if soft := re.search(rf"Max {name} +(\d+)", limits):
            yield int(soft[1]) - process.get(used, 0), f"the process's limit (ulimit {flag})"

    held, swap = process.get("RssAnon", 0) + process.get("VmSwap", 0), machine.get("SwapTotal", 0)
    yield machine.get("MemTotal", math.inf) + swap - held, "this machine"
    # Version 1 of cgroups limits the sum of memory and swap. Version 2 limits each by itself.
    memory = min(_cgroup_limit("", "memory.max"), _cgroup_limit("memory", "memory.limit_in_bytes"))
    memory_and_swap = _cgroup_limit("memory", "memory.memsw.limit_in_bytes")
    allowed = min(memory + min(swap, _cgroup_limit("", "memory.swap.max")), memory_and_swap)
    yield allowed - held, "the limit of this container or job (cgroup)"


def _cgroup_limit(controller: str, name: str) -> float:
    """Return the smallest value of the setting `name` in this process's cgroup and its ancestors.

    `controller` is "memory" for version 1 of cgroups, and empty for version 2. The result is in
    bytes, and infinite if nothing is set.
    """
    line = re.search(rf"^\d+:{controller}:/(.*)$", _read_text("proc/self/cgroup"), re.MULTILINE)
    group = Path(line[1] if line else "")
    texts = [
        _read_text(Path("sys/fs/cgroup", controller, at, name)) for at in (group, *group.parents)
    ]
    return min((int(text) for text in texts if text.strip().isdecimal()), default=math.inf)


def _read_sizes(path: str) -> dict[str, int]:
    """Parse the lines "Name: 123 kB" of a file in /proc into sizes in bytes, by name."""
    return {
        name: 1024 * int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", _read_text(path))
    }


def _read_text(path: str | Path) -> str:
    """Return the text of a system file, or an empty string if it cannot be read."""
    try:
        return (_ROOT / path).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _format_bytes(size: float) -> str:
    """Format a number of bytes for a message, in decimal units from MB to EB."""
    power = min(max(int(math.log(max(size, 1), 1000)), 2), 6)
    return f"{size / 1000**power:.3g} {'MGTPE'[power - 2]}B"
