"""Commands that print the figures of the manual. Their workloads are those of `suite`."""
