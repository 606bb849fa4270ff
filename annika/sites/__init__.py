"""Which residues hold the link, and how sure that is."""
