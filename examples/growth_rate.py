"""The growth rate of atmospheric CO₂ with its error band, beside that of a Savitzky-Golay filter.

The data is C. D. Keeling and T. P. Whorf's weekly record from Mauna Loa (Scripps Institution of
Oceanography). It is in the public domain, and ships with statsmodels.
Usage: python examples/growth_rate.py [picture.png]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import savgol_filter
from statsmodels.datasets import co2

import ratderiv as rd

WEEK = 7 / 365.25
WINDOW = 15  # Weeks. A longer one flattens the summer's fall.

record = co2.load_pandas().data["co2"]["1992":]  # The filter needs years without gaps.
year, ppm = 1992 + 3 / 366 + WEEK * np.arange(record.size), record.to_numpy()

print("Fitting (the first run also compiles the kernels) ...", flush=True)
r = rd.regress(year, ppm)
dense = np.linspace(1998, year[-1], 1000)
rate, error = r(dense, nu=1), r.standard_error(dense, nu=1)
filtered = savgol_filter(ppm, WINDOW, 3, deriv=1, delta=WEEK)

fastest = rate.argmin()
print(f"{year.size} weeks: noise {r.info.noise:.2f} ppm, correlation {r.info.correlation:.2f}")
print(f"mean growth: {(r(2001.5) - r(1992.5)) / 9:.2f} ppm a year")
print(
    f"fastest fall: {rate[fastest]:.1f} ± {error[fastest]:.1f} ppm a year, at {dense[fastest]:.2f}"
)

figure = Figure(figsize=(9, 5), layout="constrained")
top, bottom = figure.subplots(2, sharex=True)
is_shown = year >= dense[0]
top.plot(year[is_shown], ppm[is_shown], ".", color="C1", label="weekly means")
top.plot(dense, r(dense), label="fit")
top.set(ylabel="CO₂ (ppm)")
bottom.plot(year[is_shown], filtered[is_shown], color="C1", lw=1, label="Savitzky-Golay")
bottom.plot(dense, rate, label="derivative of the fit")
low, high = rate - 2 * error, rate + 2 * error
bottom.fill_between(dense, low, high, alpha=0.3, lw=0, label="two standard errors")
bottom.set(xlabel="year", ylabel="growth rate (ppm a year)", xticks=range(1998, 2003))
top.legend(loc="upper left", ncols=2)
bottom.legend(loc="upper center", bbox_to_anchor=(0.5, 1.17), ncols=3, frameon=False)
path = sys.argv[1] if len(sys.argv) > 1 else "growth_rate.png"
figure.savefig(path, dpi=110)
print(f"saved {path}")
