"""Spectrum files, precursor groups and the batches that carry them."""
