"""What every other layer passes around: a Scene, its place on the ground, and its colours."""
