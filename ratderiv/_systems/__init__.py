"""Rational functions as linear systems: from poles and residues, and to a state space."""
