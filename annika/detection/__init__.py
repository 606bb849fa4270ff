"""Signs of a linker in a spectrum, found without a database: doublets and diagnostic ions."""
