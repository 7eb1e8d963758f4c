"""Validation of what users pass: it becomes a plain array, or an error that names the cause.

- `checks`: the entry points, with one function for each kind of argument.
- `wrappers`: takes the numbers out of other libraries' containers, for `checks`.
- `labels`: pairs labelled arrays by name.
- `callables`: calls a user's function on arrays, and passes its results through `checks`.
- `limits`: refuses work that cannot fit in memory or finish in reasonable time.
- `caller`: issues warnings so that they point at the user's own line.
"""
