"""`make docs` builds the manual and the API reference, and fails on any warning."""

import logging
import os
import shutil
import tempfile
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

# Otherwise a dependency of the theme makes every library log its progress during the build.
logging.basicConfig(level=logging.ERROR)

project = "hsi-exp"
extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_parser", "sphinx_gallery.gen_gallery"]
extensions.append("sphinx-mathjax-offline")  # Formulas are then typeset without a network.
html_theme = "furo"
html_title = "hsi-exp"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]
autodoc_typehints = "none"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
numpydoc_show_class_members = False
# Each parameter is documented, under its real name and in its real order.
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "PR01", "PR02", "PR03", "PR07"}

# Users read these classes and do not construct them, so their attributes are documented.
numpydoc_validation_exclude = {r"\.Scene$", r"\.StudyResults$", r"\.Assessment$"}
# This one takes the parameters of scikit-learn's forest, which documents them.
numpydoc_validation_exclude.add(r"\.RandomForestClassifier$")

# An example runs in its own folder and writes models and runs there, so a copy of it is run.
_scratch = tempfile.TemporaryDirectory()
_examples = shutil.copytree(Path(__file__).parents[1] / "examples", f"{_scratch.name}/examples")
os.environ.pop("MLFLOW_TRACKING_URI", None)  # The examples' runs do not belong in a real store.
sphinx_gallery_conf = {
    "examples_dirs": _examples,
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(["look_at_a_scene.py", "map_from_arrays.py", "*"]),
    "download_all_examples": False,
    "write_computation_times": False,
}
