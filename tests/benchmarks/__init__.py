"""Benchmarks that run on request: `python -m tests.benchmarks.accuracy` and `.speed`."""
