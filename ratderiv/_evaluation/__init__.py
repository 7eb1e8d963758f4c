"""Evaluation: from a call such as ``r(x, 1)`` to the compiled kernel, and back.

The call passes through these modules, which is also the order to read them in:

1. `evaluable` defines ``__call__``, ``derivatives`` and ``taylor``. It first tries `small_calls`,
   which takes a scalar or a small NumPy array straight to step 4. The options of any other call are
   collected in a `request`.
2. `containers` takes the points out of a masked, dask or xarray array, and later puts the result
   into the same kind of container.
3. `chunks` allocates the result, and cuts the points into chunks of about 10 ms of work. `threads`
   runs those in parallel if the job is large.
4. `evaluator` holds the function's nodes, values and weights. `Evaluator.bind` converts them to the
   dtypes of the call, and pairs them with a gufunc in a `BoundKernel`, which is then called on each
   chunk.
5. `recurrences` supplies that gufunc. It names the kernel of each form, barycentric or Thiele, and
   chooses how many points the kernel takes at once.
6. `gufuncs` declares and compiles the gufunc. Its body is one call of the kernel.
7. The kernel is `_kernels.barycentric.termwise_from_arrays` or
   `_kernels.thiele.one_division_from_arrays`. Each of those modules opens with its recurrence, and
   carries it out in `_run_recurrence`.

Three modules lie off this path. `cardinal` makes differentiation matrices.
`table_evaluator` replaces step 4 for the result of ``r.tabulate()``.
`methods` serves ``r(x, 1)`` inside users' compiled code, which calls the kernels directly.
"""
