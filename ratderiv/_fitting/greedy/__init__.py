"""Interpolation that adds one node at a time: AAA and greedy Thiele."""
