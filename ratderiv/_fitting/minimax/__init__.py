"""Best rational approximation in the maximum norm, with a lower bound on the least error.

The task is to find the r = p / q of type (m, n) that minimises max w |r - f| over the samples, for
a positive weight w. Every method below reports its trial functions and its lower bounds to one
`Problem`. The fit has converged when the best error and the best bound agree.

In reading order:

- `driver`: the entry point. It runs AAA for a start, and searches for the degree if none is given.
- `problem`: measures trial functions, and keeps the best one and the lower bound.
- `strategy`: for one degree, tries the next three methods in turn.
- `remez`: the Remez algorithm, for real scalar values on a line.
- `newton`: minimises p-norms of the error, on any domain. `degree_raising` makes its starting
  functions, and `lower_bounds` turns its iterates into bounds.
- `bisection`: linear programs, the last resort for real values on a line.
- `perturbation`: the linear parametrisation of trial functions that those methods share.
- `basis`: changes of nodes in the barycentric form.
- `weighting` evaluates w, and `deflation` divides out the zeros of f for a relative error.

Throughout, `rows` are indices into the samples. A function of `degree` d has d + 1 nodes, and its
`excess` is m - n. A type is "on the diagonal" if m = n. "Error weights" are the values of w, as
opposed to the barycentric weights of r.
"""
