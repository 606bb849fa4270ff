"""The search of one batch: from spectra and a database, through the kernels, to the match tables."""
