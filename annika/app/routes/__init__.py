"""What the pages ask of the server, with a module for each subject."""
