"""Compiled kernels on plain arrays: no I/O and no configuration objects."""
