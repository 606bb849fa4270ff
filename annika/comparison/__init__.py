"""Comparing the links of several searches, by annika or by other engines. `run.compare` does it all."""
