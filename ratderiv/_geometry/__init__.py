"""The geometry of a domain: its points, its corners, and the distance of other points from it.

The public classes in `domains` only hold their arguments. `domains.path_of` turns one into a
`Path`, which is what fits, integrals and plots work with.

- `path`: the base class `Path`, with numerical methods that work for any curve.
- `shapes`: a subclass for each kind of domain, with closed formulas where there are any.
"""
