"""Nodes that write the results for people and for other tools."""
