"""A finished map: its files, its classes and areas, a sample drawn from it, and its assessment."""
