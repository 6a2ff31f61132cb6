"""One run: split, tune, fit, predict and score."""
