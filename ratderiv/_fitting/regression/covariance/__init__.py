"""The covariance of the samples: a smooth Gaussian process, plus noise."""
