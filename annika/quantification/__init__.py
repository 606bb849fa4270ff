"""From accepted matches to the amount of each link in each sample, and its change between conditions."""
