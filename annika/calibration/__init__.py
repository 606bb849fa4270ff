"""Surveying a sample of each file: its mass errors, its linker, and the settings that fit it."""
