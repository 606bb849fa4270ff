"""Masses, tolerances, modifications, enzymes and linkers."""
