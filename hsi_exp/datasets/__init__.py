"""The catalog of public scenes, and the synthetic one."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"catalog": ["public_scene"], "synthetic": ["synthetic_scene"]}
)
