"""Links on 3D structures: reading them, mapping proteins to their chains, and measuring."""
