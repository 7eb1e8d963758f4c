"""Best approximation in the maximum norm, with a lower bound to show how near it came."""
