"""A finished map: its classes and their areas, a sample drawn from it, and its assessment."""
