"""The ways in and out: other libraries, and saved files."""
