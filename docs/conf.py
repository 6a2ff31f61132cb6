"""`make docs` builds the manual and the API reference, and fails on any warning."""

project = "hsi-exp"
extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_parser"]
html_theme = "alabaster"
html_theme_options = {"page_width": "75rem"}
autodoc_typehints = "none"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
numpydoc_show_class_members = False
# Each parameter is documented, under its real name and in its real order.
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "PR01", "PR02", "PR03", "PR07"}

# Users read these classes and do not construct them, so their attributes are documented.
numpydoc_validation_exclude = {r"\.Scene$", r"\.StudyResults$"}
# This one takes the parameters of scikit-learn's forest, which documents them.
numpydoc_validation_exclude.add(r"\.RandomForestClassifier$")
