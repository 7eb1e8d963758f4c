"""Rational least squares. docs/least-squares.md explains the method."""
