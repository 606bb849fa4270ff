"""From what a search measures of a match to the log odds that it is right."""
