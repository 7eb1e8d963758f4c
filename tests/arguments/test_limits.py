"""Work that cannot be done is refused before it starts."""

import sys

import dask.array as da
import numpy as np
import pytest

import ratderiv as rd
from ratderiv._arguments import limits

GB = 10**9
# The process has 3 GB of address space and 2 GB of data, and holds 1 GB of memory.
MACHINE = {
    "proc/meminfo": "MemTotal:  15625000 kB\nSwapTotal:  1953125 kB\n",  # 16 GB and 2 GB.
    "proc/self/status": "VmSize:\t2929688 kB\nVmData:\t1953125 kB\nRssAnon:\t976563 kB\n",
    "proc/self/limits": "Max data size  unlimited  unlimited\nMax address space  unlimited\n",
    "proc/self/cgroup": "4:memory:/job/step\n0::/job/step\n",
}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="memory is measured on Linux only")


@pytest.fixture
def fake_system_files(tmp_path, monkeypatch):
    """Return a function that writes the files from which the limits on memory are read."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_cached_available_bytes", lambda second: 0)
    return write


@pytest.mark.parametrize(
    ("files", "available_gb", "bound"),
    [
        ({}, 17, "this machine"),
        ({"sys/fs/cgroup/job/step/memory.max": "max"}, 17, "this machine"),
        ({"sys/fs/cgroup/job/memory.max": 4 * GB}, 5, "cgroup"),
        ({"sys/fs/cgroup/memory.max": 4 * GB, "sys/fs/cgroup/memory.swap.max": 0}, 3, "cgroup"),
        ({"sys/fs/cgroup/memory/job/step/memory.limit_in_bytes": 6 * GB}, 7, "cgroup"),
        ({"sys/fs/cgroup/memory/memory.memsw.limit_in_bytes": 3 * GB}, 2, "cgroup"),
        ({"proc/self/limits": f"Max address space  {8 * GB}  unlimited"}, 5, "ulimit -v"),
        ({"proc/self/limits": f"Max data size  {8 * GB}  unlimited"}, 6, "ulimit -d"),
    ],
)
def test_available_memory_is_the_tightest_limit_minus_what_the_process_holds(
    fake_system_files, files, available_gb, bound
):
    fake_system_files(MACHINE | files)
    limits.require_memory(0.99 * available_gb * GB, "the work", "do less")
    with pytest.raises(
        MemoryError, match=f"^the work needs .*{bound}.* only {available_gb} GB; do less$"
    ):
        limits.require_memory(1.01 * available_gb * GB, "the work", "do less")


def test_without_system_files_only_the_address_space_is_a_limit(fake_system_files):
    limits.require_memory(1e18, "the work", "do less")
    with pytest.raises(MemoryError, match="address space"):
        limits.require_memory(10**30, "the work", "do less")


def test_small_work_does_not_read_the_system_limits(monkeypatch):
    monkeypatch.setattr(limits, "_cached_available_bytes", lambda second: pytest.fail("it asked"))
    x = np.linspace(0, 1, 200)
    assert rd.fit(x, np.exp(x), max_nodes=10**12)(0.5) == pytest.approx(np.exp(0.5))


def test_fit_of_too_many_values_states_the_limit():
    with pytest.raises(ValueError, match=r"at most 2,147,483,647 values .* \(1000, 10000000\)"):
        rd.fit(np.arange(1000), np.broadcast_to(1.0, (1000, 10**7)))


def test_work_that_pairs_too_many_nodes_states_the_limit():
    x = np.arange(1.0, 10**6 + 2)
    r = rd.Barycentric(x, x, x)
    for call in (r.poles, r.roots, r.residues, lambda: rd.Thiele(x, np.sqrt(x))):
        with pytest.raises(ValueError, match="limit is 1,000,000 nodes, but there are 1,000,001"):
            call()


@on_linux
def test_arrays_beyond_any_machine_are_refused_before_they_are_read():
    with pytest.raises(MemoryError, match="the dask array needs at least 8 PB"):
        rd.fit(da.ones(10**15, chunks=-1), [1])
    with pytest.raises(MemoryError, match="checking values needs at least 2 PB"):
        rd.Barycentric([0, 1], np.broadcast_to(1.0, (2, 10**15)), [1, -1])


def test_regression_is_refused_at_once_for_its_data_or_for_its_degree(fake_system_files):
    fake_system_files(
        MACHINE | {"proc/self/limits": f"Max address space  {3_100_000_000}  unlimited"}
    )
    x = np.linspace(0, 1, 10**6)
    with pytest.raises(MemoryError, match="least-squares fit of this much data"):
        rd.regress(x, x)
    with pytest.raises(MemoryError, match=r"with 2000 poles needs at least 192 MB.*fewer poles"):
        rd.regress(x[:5000], x[:5000], degree=2000)
