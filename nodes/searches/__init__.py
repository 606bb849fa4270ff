"""Nodes that explain spectra."""
