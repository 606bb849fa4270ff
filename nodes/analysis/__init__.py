"""Nodes that work out more from accepted links."""
