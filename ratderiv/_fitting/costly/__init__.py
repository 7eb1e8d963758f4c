"""Adaptive sampling: approximating a function from as few of its values as possible.

The loop is that of surrogate modelling. Fit all samples so far, choose the next point from that
fit, and use the new value to test the fit that did not know it. The rules are our own heuristics,
and docs/costly-functions.md describes them for users. In reading order:

- `sampler` is the public `Sampler`. It keeps the samples and runs the loop with the next four.
- `surrogate` is the AAA fit of the samples, and finds the places where it cannot be trusted.
- `progress` records the tests, chooses the kind of the next one, and measures noise.
- `coverage` lists the places that need a sample even if all tests pass.
- `acquisition` turns a kind of test, or such a place, into a point.
- `checks` validates the samples that are told, and `rounding` detects numbers with few digits.
- `budget` drives a `Sampler` for ``approximate(max_calls=...)``.

Throughout, `x` are points of the domain, `t` their real parameters along the domain's `Path`, and
`y` their values. A *gap* lies between two neighbouring samples. Errors and tolerances are relative
to the largest value.
"""
