"""The points and values that a fit works on."""
