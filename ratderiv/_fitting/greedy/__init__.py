"""Rational interpolation that adds one node at a time: AAA and greedy Thiele.

- `methods` drives the compiled loop of `_kernels.greedy`, which makes the sample with the largest
  error the next node. Each interpolant on the way is one *step*.
- `loop` decides when to stop.
- `compression` reduces array values to few components. `loewner` solves steps of AAA that the
  compiled loop cannot.
- `history` keeps all steps, and chooses the one to return.
- `cleanup` checks a step for spurious poles before it can be returned, and removes them.
"""
