"""Per-pixel features from an image. Nothing here ever sees a label."""
