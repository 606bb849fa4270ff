"""Nodes that read spectra, proteins and tables."""
