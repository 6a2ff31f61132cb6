"""The ways to draw training and test pixels, one in each file."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "base": ["Splitter"],
        "fraction": ["FractionSplit"],
        "per_class": ["PerClassSplit"],
        "masks": ["MaskSplit"],
        "blocks": ["BlockSplit"],
        "fields": ["FieldSplit"],
        "all_labels": ["AllSplit"],
        "images": ["ImageSplit"],
    },
)
