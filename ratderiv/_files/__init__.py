"""The parts of saving that know no class of function. docs/files.md states the format."""
