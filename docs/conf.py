"""Settings for the manual's site. Build it with `sphinx-build -W docs build/manual`."""

import trunccomp

project = "trunccomp"
release = trunccomp.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

# Links such as `method.md#calibration` then work both here and in a repository's viewer.
myst_heading_anchors = 3
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "tuple, int, Mapping, Flag"}
# The docstrings give the types in words.
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"trunccomp {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": [], "analysing": []}
