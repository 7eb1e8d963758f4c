"""Turning what users pass into clean arrays, or into errors that name the cause."""
