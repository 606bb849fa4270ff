"""From scored matches to links and protein pairs, each with its chance of being wrong."""
