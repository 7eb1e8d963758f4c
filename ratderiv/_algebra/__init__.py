"""Polynomial algebra that the two forms of rational function and the fitting methods share.

The modules are independent of one another. Each wraps compiled loops from `_kernels`.

- `lagrange`: barycentric weights from nodes and poles, Leja points, and cardinal functions.
- `inverse_differences`: the weights of a Thiele continued fraction, from its values.
- `zeros`: the zeros of a numerator or denominator, which are a function's roots and poles.
"""
