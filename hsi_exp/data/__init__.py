"""Scenes, the readers and catalog that make them, and splits."""
