"""What the database does not list: peptides with a mass shift, and simpler readings of a link."""
