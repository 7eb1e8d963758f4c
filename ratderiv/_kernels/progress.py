"""What the compiled greedy loop and its callers share: its input, its state and its events."""

from typing import NamedTuple

from .._types import Array


class Workspace(NamedTuple):
    """The arrays in which one greedy fit is built. They can hold `capacity` nodes."""

    #: The numbers that the constants below index.
    progress: Array
    #: The indices of the nodes among the samples, in the order of their choice. Shape (capacity,).
    chosen: Array
    #: The largest relative error of each step. Shape (capacity,).
    errors: Array
    #: Memory from `block_memory`, for the method's vectors over the samples.
    blocks: Array
    #: For AAA, three matrices of shape (capacity, capacity): Rᵀ, H, and the weights of each step.
    #: For Thiele, the shape is (2, capacity, 2): each term's double-double weight, and its node's
    #: index.
    matrices: Array


# The entries of `Workspace.progress`. First the settings, which the caller fills in:
#: The tolerance, and the smaller error at which the loop stops at once.
RTOL, TARGET = 0, 1
#: The powers of two that bring lengths and values near 1, and the largest absolute value.
SCALE, UNIT, SIZE = 2, 3, 4
#: How the weights are found: one of the solvers below. For Thiele only the last matters.
SOLVER = 5
#: An error up to this is handed to the caller, to be measured as users would.
REMEASURE_BELOW = 6
#: On a continuum, the fewest samples that must lie between a new node and each of its neighbours.
MIN_SAMPLES_IN_GAP = 7
# Then the state, which is all zero at the start:
#: The number of nodes, the worst sample that is no node, and how far the present step has come.
COUNT, WORST, PHASE = 8, 9, 10
#: The node count and the error when the error last halved, which is where a plateau starts.
PLATEAU_START, PLATEAU_ERROR = 11, 12
#: The node count at which the error fell below the tolerance, while extra steps are under way.
MET_AT = 13
#: For AAA, how far the trace of H has risen. For Thiele, how many samples have residuals.
TRACE_GAIN = SAMPLES_SEEN = 14
#: The length of `Workspace.progress`.
PROGRESS_SIZE = 15

#: The solvers: update the factorisation, with the columns scaled to norm 1 or as they are;
#: factorise afresh at each step; or leave the weights to the caller.
UPDATE, UPDATE_UNBALANCED, AFRESH, BY_CALLER = range(4)

#: Why the loop has returned. It has reached the node count at which to pause; it needs samples
#: around the new node; it needs the weights, error and worst sample of the present step; or it
#: needs only the error.
PAUSED, NEEDS_SAMPLES, NEEDS_WEIGHTS, NEEDS_ERROR = range(4)
#: Or the caller must decide whether to go on, since some step has met the tolerance, or the error
#: has long failed to halve. Or no sample is left that could be a node.
TOLERANCE_MET, ON_PLATEAU, NO_SAMPLE_LEFT = range(4, 7)
