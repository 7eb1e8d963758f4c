"""Damaged and superseded cache files, ours and our users'."""

import pickle
import shutil

import numba
import pytest

from ratderiv._lanes import caching, objects
from ratderiv._lanes.compiling import KERNEL, compile_cached

from ..helpers import ROOT, run_python


@numba.njit(**KERNEL)
def doubled(x):
    return 2 * x


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Get a kernel as a new process would, and tell whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load():
        dispatcher = compile_cached.__wrapped__(doubled, (numba.float64,))
        assert dispatcher(1.5) == 3
        return bool(dispatcher.stats.cache_hits)

    return load


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
}


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        *(pytest.param(s, f, id=f"{s} {n}") for s in ("nbi", "nbc") for n, f in DAMAGE.items()),
        pytest.param("nbc", lambda data: data.replace(b".text", b".tent"), id="machine code"),
    ],
)
def test_damaged_file_is_compiled_again_and_replaced(tmp_path, load, suffix, damage):
    assert not load()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [load(), load()] == [False, True]
    assert len(list(tmp_path.rglob("*.nb?"))) == 2


def test_files_from_other_sources_do_not_pile_up(tmp_path, load, monkeypatch):
    for version in ("first", "second"):
        for module in ("caching", "compiling"):
            monkeypatch.setattr(f"ratderiv._lanes.{module}.source_digest", version.upper)
        assert not load()
        assert [version.upper() in path.name for path in tmp_path.rglob("*.nb?")] == [True] * 2


@pytest.mark.parametrize("setting", ["BOUNDSCHECK", "LOOP_VECTORIZE", "DEBUGINFO_DEFAULT"])
def test_a_setting_that_changes_the_code_has_its_own_files(load, monkeypatch, setting):
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, setting, int(not getattr(numba.config, setting)))
        assert [load(), load()] == [False, True]
    assert [load(), load()] == [False, True]


@pytest.mark.parametrize("pattern", sorted({*caching.KERNEL_SOURCES, *caching.LINKED_SOURCES}))
def test_every_pattern_of_hashed_sources_matches_a_file(pattern):
    assert list((ROOT / "ratderiv").glob(pattern))


@pytest.mark.parametrize(
    ("module", "name", "expected"),
    [
        ("caching", "Stamp", caching.CacheVersion),
        ("objects", "Tabulated", objects.RationalType),
        ("objects", "_tables", objects._packed),  # noqa: SLF001
    ],
)
def test_names_in_caches_of_release_0_3_0_resolve(module, name, expected):
    reference = f"cratderiv._lanes.{module}\n{name}\n."  # A pickle of one global name.
    assert pickle.loads(reference.encode()) is expected


def test_users_cached_functions_follow_an_upgrade(tmp_path):
    source = tmp_path / "ratderiv" / "jit.py"
    source.parent.mkdir()
    shutil.copy(ROOT / "ratderiv" / "jit.py", source)
    for path in (ROOT / "ratderiv").iterdir():
        if path.name not in ("jit.py", "__pycache__"):
            (source.parent / path.name).symlink_to(path)  # So the kernels need no compiling.
    (tmp_path / "user.py").write_text(
        "import numba, ratderiv as rd\n"
        "inner = numba.njit(lambda x, a, b, c: rd.jit.barycentric(x, 0, a, b, c))\n"
        "@numba.njit(cache=True)\n"
        "def outer(x, a, b, c):\n"
        "    return inner(x, a, b, c)\n"
        "gufunc = numba.guvectorize(['f8, f8[:, :], f8[:]'], '(),(m,n)->()', cache=True)\n"
        "@gufunc\n"
        "def first(x, a, out):\n"
        "    out[0] = rd.jit.barycentric(x, 0, a[0], a[1], a[2])\n"
        "@gufunc\n"
        "def second(x, a, out):\n"
        "    out[0] = inner(x, a[0], a[1], a[2])\n"
    )
    code = """
        import numpy as np, user
        a = np.array([[1.0, 2, 3], [1, 4, 9], [1, -2, 1]])
        print(user.outer(3.0, *a), user.first(3.0, a), user.second(3.0, a))
    """
    assert run_python(code, PWD=tmp_path) == "9.0 9.0 9.0"
    # One more function is compiled, which shifts the numbers in numba's names.
    upgrade = source.read_text().replace("np.int64(nu)", "_next(nu)")
    source.write_text(upgrade + "import numba\n_next = numba.njit(lambda nu: nu + 1)\n")
    assert [run_python(code, PWD=tmp_path) for _ in range(2)] == ["6.0 6.0 6.0"] * 2
