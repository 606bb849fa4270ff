"""The command that writes annika/model.json from the real sets."""
