"""Polynomial algebra that both forms and the fits share."""
