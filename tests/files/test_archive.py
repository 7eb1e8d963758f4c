"""Failed saves, and files that are damaged or foreign."""

import numpy as np
import pytest

import ratderiv as rd

from ..helpers import sample_function, square


def test_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def run_out_of_room(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    path = tmp_path / "r"
    square().save(path)
    monkeypatch.setattr(np, "savez", run_out_of_room)
    with pytest.raises(OSError, match="no space left"):
        sample_function("thiele").save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert rd.load(path)(2) == 4


def test_file_cut_anywhere_is_called_truncated(tmp_path):
    path = tmp_path / "r.npz"
    square().save(path)
    whole = path.read_bytes()
    for length in [0, 2, *range(7, len(whole), 97), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            rd.load(path)


def test_flipped_byte_is_an_error_or_harmless(tmp_path):
    path, r = tmp_path / "r.npz", rd.approximate(np.exp, rtol=1e-3)
    r.save(path)
    whole = path.read_bytes()
    for place in range(0, len(whole), 5):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            twin = rd.load(path)
        except ValueError:
            continue
        assert (twin(0.3), twin.info) == (r(0.3), r.info)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: file.write(b"x,y\n1,2\n"), "not a ratderiv file"),
        (lambda file: np.save(file, np.ones(3)), "not a ratderiv file"),
        (lambda file: np.savez(file, nodes=np.ones(3)), "not a ratderiv file"),
        (lambda file: np.savez(file, ratderiv_format=2), "version 2, which is newer"),
        (lambda file: np.savez(file, ratderiv_format=1, form=np.array([print])), "damaged"),
    ],
)
def test_foreign_or_newer_file_says_which(tmp_path, write, message):
    with (tmp_path / "file").open("wb") as file:
        write(file)
    with pytest.raises(ValueError, match=message):
        rd.load(tmp_path / "file")
