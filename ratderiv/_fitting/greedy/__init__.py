"""Rational interpolation that adds one node at a time: AAA and greedy Thiele.

- `loop` makes the sample with the largest error the next node, and decides when to stop.
- `methods` turns the nodes chosen so far into an interpolant, which is one *step* of the loop.
- `loewner` finds the weights of AAA. `compression` first reduces array values to few components.
- `history` keeps all steps, and chooses the one to return.
- `cleanup` checks a step for spurious poles before it can be returned, and removes them.
"""
