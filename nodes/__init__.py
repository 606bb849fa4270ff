"""The built-in nodes. They are plug-ins like any other, found through the entry-point group `annika.nodes`."""
