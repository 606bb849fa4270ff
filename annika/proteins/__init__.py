"""FASTA files, digestion, decoys, and the peptide and fragment indexes."""
