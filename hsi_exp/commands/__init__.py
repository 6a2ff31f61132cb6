"""The commands: they plan work, run it, record it and tell the user."""
