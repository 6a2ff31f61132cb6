"""From a user's files to a Scene. Begin at `entry`, which calls the steps in order."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"entry": ["read_scene"]})
