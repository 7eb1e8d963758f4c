"""The same derivative on one thread, on all cores, and lazily on a dask cluster."""

import time

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from scipy import special

import ratderiv as rd


def main():
    r = rd.approximate(special.j0, (0, 50))
    x = np.linspace(0, 50, 4_000_000)

    for workers in (1, -1):
        start = time.perf_counter()
        slope = r(x, nu=1, workers=workers)
        print(f"workers={workers}: {1000 * (time.perf_counter() - start):.0f} ms")

    # Point the client at a larger cluster to go past one machine.
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=local,
        ) as cluster,
        Client(cluster),
    ):
        lazy = r(da.linspace(0, 50, x.size, chunks=500_000), nu=1)
        print(f"steepest slope: {slope.min():.10f} here, {lazy.min().compute():.10f} on dask")

    print(f"largest error: {np.abs(slope + special.j1(x)).max():.1e}")


if __name__ == "__main__":
    main()
