"""Nodes that decide which matches to believe."""
