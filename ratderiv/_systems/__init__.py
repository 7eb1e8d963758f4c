"""Conversions between rational functions and the usual forms of a linear system.

One module leads into the barycentric form:

- `partial_fractions`: from poles and residues, for ``Barycentric.from_poles``.

The others lead out of either form. They take the poles from the function, and then fit the rest of
the new form to its values by least squares. In reading order:

- `targets`: the points and values to fit, and how the error is measured at them.
- `coefficients`: a numerator and a denominator polynomial, for ``r.coefficients()``.
- `bases`: two ways to build matrices A and b that have the given poles.
- `state_space`: tries those bases and fits C and D, for ``r.state_space()``.
- `axis`: frequencies that resolve a stable system on the whole imaginary axis.
- `reduction`: balanced truncation on those frequencies, for ``r.state_space(rtol)``.
"""
