# No method: the base for a part that the user replaces.
