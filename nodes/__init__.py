"""The built-in nodes: plug-ins like any other, found through the entry-point group `annika.nodes`."""
