"""`load`, which reads a saved function or stack."""

import os
from typing import IO, Any

from .._files import archive
from .._files.entries import NEWEST_VERSION
from .._restore import function_from_entries
from .._stacks import labels
from .._stacks.members import Members
from .._types import Array
from ..rational import RationalFunction
from ..stack import assemble_stack


def load(path: str | os.PathLike[str] | IO[bytes]) -> Any:
    """Read a function that `RationalFunction.save` wrote, or a stack from `Stack.save`.

    No code from the file is run, and every entry is checked for damage before it is used.

    Parameters
    ----------
    path : str, path-like or binary file object
        The file to read. A file object is read from its position to its end, and left open.

    Returns
    -------
    Barycentric, Thiele or Stack
        What was saved. Its arrays are the same bit for bit, and so are its dtype and ``info``,
        except that a `Curve` comes back as a polyline.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not a ratderiv file, or has a newer format than this
        release can read.

    See Also
    --------
    RationalFunction.save : Write such a file.

    Examples
    --------
    >>> import pathlib, tempfile, ratderiv as rd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rd.Thiele([0, 1], [0, 2]).save(pathlib.Path(folder, "line.npz"))
    ...     rd.load(pathlib.Path(folder, "line.npz"))
    <Thiele: degree (1, 0), 2 nodes, float64>
    """
    found = archive.read(path, NEWEST_VERSION, _rebuild)
    if isinstance(found, RationalFunction):
        return found
    members, described = found  # A missing xarray is no damage, so it is only imported now.
    return assemble_stack(members, described and labels.make_template(members.shape, *described))


def _rebuild(entries: dict[str, Array]) -> Any:
    """Return a function, or the members of a stack and the description of its labels."""
    if "stack_group" not in entries:
        return function_from_entries(entries)
    members = Members.from_entries(entries)
    return members, labels.from_entries(entries, members.shape)
