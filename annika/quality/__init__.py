"""How well each spectrum file did, and what to try at the bench or in the settings if it did poorly."""
