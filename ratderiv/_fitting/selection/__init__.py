"""Choosing the result of `fit` among several methods, by cross-validation.

- `rule` runs the greedy fit, decides which other methods are worth trying, and picks the winner.
- `grid` puts the samples in order, and holds the facts about them that the other modules need.
- `validation` estimates a function's error between the samples, by leaving out one at a time.
- `candidates` builds the fits of the other methods, each with that validation error.
- `noise` tells whether the samples are noisy, which decides between smoothing and interpolation.
- `report` makes the winner a `Result`, and words its warning.

A fit's *spare* samples are those beyond the number of its unknowns. Only they can test it. The
*reference* is the step of AAA that validates best, and most candidates start from its poles.
"""
