"""Convex conditions on a whole continuum: passivity, and the shape of a real function."""
