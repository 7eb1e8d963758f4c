"""The file format of saved functions, which docs/files.md specifies.

- `entries`: describes a function as named arrays, and picks the format version that they need.
- `archive`: writes such entries as a versioned ``.npz`` archive, and reads them back.
- `streams`: opens, or safely replaces, the file, pipe or file object that holds an archive.
- `npz`: parses an archive that may be damaged, for `archive`.

`RationalFunction.save` calls the first two. Rebuilding a function needs the public classes, which
this package cannot import, so `load` is in `_interop/files.py`.
"""
