"""Integrals, solutions of equations, arithmetic and error bars, for either form of function.

Most of this package rests on one idea: cover a path with small discs, and replace the function
on each disc by its Taylor polynomial, which is easy to integrate, solve or evaluate.

In reading order:

- `methods`: the public `derivative`, `antiderivative`, `integrate` and `solve`. They check their
  arguments and pass a `DerivativeView` to the modules below.
- `derivative_view`: that view, which describes a function or one of its derivatives.
- `discs`: covers a path with discs, and computes the Taylor series on each.
- `infinity`: the Laurent series at infinity, for the part of a path that discs cannot cover.
- `integrals` and `solutions`: integrate those series, and find their roots.
- `layout`: stores the series in the flat array that the piecewise kernels read.
- `tabulation`: the lookup table of ``r.tabulate()``, which is such an array.
- `contours`, `locators`, `antiderivative_series` and `integral_evaluator`: an antiderivative. They
  choose its path, find the piece of the path nearest to a point, integrate the series along the
  path, and make the result callable like any other function.

Three modules stand apart from the rest:

- `arithmetic`: the operators ``+``, ``-``, ``*``, ``/`` and ``**``.
- `standard_errors` and `pole_errors`: the uncertainty of a least-squares fit.
"""
