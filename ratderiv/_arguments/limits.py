"""Refusing work that cannot be done, before it starts. docs/limits.md states the limits."""

import functools
import math
import re
import time
from collections.abc import Iterator
from pathlib import Path

#: Samples times components in one fit: LAPACK counts the rows of a matrix in 32 bits.
MAX_VALUES = 2**31 - 1
#: For work that pairs every node with every other: 1e12 pairs take most of an hour, each pass.
MAX_PAIRED_NODES = 10**6
#: Work of fewer bytes is never refused, so that it pays for no look at the system.
SMALL = 2**24

_ROOT = Path("/")


def require_memory(size: float, what: str, advice: str) -> None:
    """Raise `MemoryError` if `size` more bytes cannot be had. Pass a lower bound on the need.

    Linux grants an allocation that it cannot back, and kills the process when it is used.
    """
    if size < SMALL or size < _room_during(int(time.monotonic())) / 16:
        return
    room, bound = min(_rooms())
    if size > room:
        raise MemoryError(
            f"{what} needs at least {_in_words(size)} of memory, but {bound} leaves only "
            f"{_in_words(max(room, 0))}; {advice}"
        )


def require_few_values(shape: tuple[int, ...]) -> None:
    """Refuse data of a shape that is past `MAX_VALUES`."""
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"a fit takes at most {MAX_VALUES:,} values (samples times components), but the data "
            f"has shape {shape}; thin out the samples, or fit fewer components at a time"
        )


def require_few_nodes(count: int, what: str, advice: str) -> None:
    """Refuse work of quadratic cost that is past `MAX_PAIRED_NODES`."""
    if count > MAX_PAIRED_NODES:
        raise ValueError(
            f"{what} takes time that grows as the square of the number of nodes, so the limit is "
            f"{MAX_PAIRED_NODES:,} nodes, but there are {count:,}; {advice}"
        )


@functools.lru_cache(maxsize=1)
def _room_during(second: int) -> float:
    """Return a recent measure, which will do for work that is far from it."""
    return min(_rooms())[0]


def _rooms() -> Iterator[tuple[float, str]]:
    """Yield the bytes that each bound leaves. Other processes do not count: they may shrink."""
    yield 2.0**63, "the address space"
    own, machine = _sizes("proc/self/status"), _sizes("proc/meminfo")
    limits = _text("proc/self/limits")
    for name, used, flag in (("address space", "VmSize", "-v"), ("data size", "VmData", "-d")):
        if soft := re.search(rf"Max {name} +(\d+)", limits):
            yield int(soft[1]) - own.get(used, 0), f"the process's limit (ulimit {flag})"

    held, swap = own.get("RssAnon", 0) + own.get("VmSwap", 0), machine.get("SwapTotal", 0)
    yield machine.get("MemTotal", math.inf) + swap - held, "this machine"
    # Version 1 of cgroups limits memory and swap together, version 2 each by itself.
    memory = min(_group_limit("", "memory.max"), _group_limit("memory", "memory.limit_in_bytes"))
    together = _group_limit("memory", "memory.memsw.limit_in_bytes")
    allowed = min(memory + min(swap, _group_limit("", "memory.swap.max")), together)
    yield allowed - held, "the limit of this container or job (cgroup)"


def _group_limit(controller: str, name: str) -> float:
    """Return the tightest value of a setting, in this process's cgroup and those above it."""
    line = re.search(rf"^\d+:{controller}:/(.*)$", _text("proc/self/cgroup"), re.MULTILINE)
    group = Path(line[1] if line else "")
    texts = [_text(Path("sys/fs/cgroup", controller, at, name)) for at in (group, *group.parents)]
    return min((int(text) for text in texts if text.strip().isdecimal()), default=math.inf)


def _sizes(path: str) -> dict[str, int]:
    return {name: 1024 * int(size) for name, size in re.findall(r"(\w+):\s+(\d+) kB", _text(path))}


def _text(path: str | Path) -> str:
    try:
        return (_ROOT / path).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _in_words(size: float) -> str:
    power = min(max(int(math.log(max(size, 1), 1000)), 2), 6)
    return f"{size / 1000**power:.3g} {'MGTPE'[power - 2]}B"
