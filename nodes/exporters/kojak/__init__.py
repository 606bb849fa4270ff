"""Kojak's three outputs: its summary table, Percolator's input and pepXML."""
