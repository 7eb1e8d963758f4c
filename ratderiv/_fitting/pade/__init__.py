"""Padé approximation of a Taylor series, robust to rounding and noise.

The Padé approximant of type (m, n) is the p / q of those degrees whose series matches the first
m + n + 1 coefficients. The work has two stages: find p and q, of a lower type if the series needs
no more, and then write them in barycentric form.

In reading order:

- `api`: checks the arguments, runs both stages, and warns of lost digits.
- `driver`: the first stage, which uses the next five modules.
- `scaling`: changes the unit of x so that the series is "balanced": it neither grows nor decays.
- `noise`: estimates the errors of the coefficients.
- `table`: solves for one entry of the Padé table, and measures how well it fits.
- `degrees`: searches the Padé table for the lowest type that fits to within those errors.
- `doublets`: removes spurious poles from a series that is too short to show its noise.
- `nodes`: the second stage. It chooses nodes, by the condition number in `conditioning`.
- `double_double`: evaluates p and q at those nodes with extra digits.
"""

from .api import pade

__all__ = ["pade"]
