"""FASTA files, digestion, decoys and the peptide table."""
