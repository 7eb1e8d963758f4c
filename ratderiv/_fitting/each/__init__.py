"""`fit_each` and `regress_each`: an independent fit for each of many series.

- `api` holds the two functions, and issues their one warning.
- `layout` finds the series in NumPy, xarray and dask arrays, and hands them on in blocks.
- `fitters` fits a block: in compiled code on several threads, and then by `fit` or `regress` for
  the series that fail the quick tests there.
"""
