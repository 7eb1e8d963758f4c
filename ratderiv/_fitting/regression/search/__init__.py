"""Model selection: the number of poles, the smooth part, the noise and the outliers.

There are two levels. The lower one finds the best plain fit, with the covariance held:

- `pole_candidates` ranks poles to add and to remove, by linear algebra alone.
- `pole_moves` makes those changes and optimises the poles. Its `score` compares the results.
- `outliers` leaves out isolated bad samples, and restores those that the fit comes to predict.
- `stepwise` repeats these moves until the score stops falling.
- `multistart` runs `stepwise` from several starts.

The upper one starts from that fit, and also changes the covariance:

- `likelihood` is the deviance as a function of the covariance's parameters.
- `hyperparameters` minimises it.
- `band_moves` adds bands to the spectrum of the smooth part.
- `criterion` compares models with different covariances.
- `end_outliers` proposes runs of bad samples at the ends.
- `driver` is the entry point, and runs the whole search.
"""
