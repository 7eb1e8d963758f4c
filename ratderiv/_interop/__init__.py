"""Conversion of rational functions from and to other libraries, and from saved files.

Each module defines one public function, and none depends on another.

- `scipy`: `from_scipy` converts SciPy's barycentric interpolants.
- `jax`: `to_jax` wraps a function for JAX's transformations.
- `files`: `load` rebuilds a function from the entries that `_files` reads.
"""
