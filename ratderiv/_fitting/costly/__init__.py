"""Approximating a function from as few of its values as will do."""
