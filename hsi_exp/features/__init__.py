"""Per-pixel features from an image. Nothing here ever sees a label."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "base": ["Features"],
        "filters": ["FilteredSpectra"],
        "matrices": ["MatrixFeatures"],
        "superpixels": ["SuperpixelFeatures"],
        "diffusion": ["FusedFeatures"],
        "contexts": ["ContextFeatures"],
        "random_patches": ["RandomPatchFeatures"],
        "patches": ["Patches", "WholeImage"],
        "position": ["Position"],
        "views": ["View", "Views"],
    },
)
