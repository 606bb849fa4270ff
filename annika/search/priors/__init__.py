"""Protein priors: which proteins the sample holds, as the first stage of a search shows them."""
