"""What several built-in nodes have in common."""
