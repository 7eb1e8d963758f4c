"""The path of a call: containers, chunks, threads and gufunc shells."""
