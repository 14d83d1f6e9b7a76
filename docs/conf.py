"""Sphinx's settings. `make docs` builds the site."""

import sys
from pathlib import Path

import priorcast

sys.path.insert(0, str(Path(__file__).parents[1]))

project = "priorcast"
release = priorcast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.tools.site"]

myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
# Smart dashes would turn a flag's two hyphens into one.
smartquotes = False

html_theme = "furo"
html_title = f"priorcast {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["tools/wide.css"]
html_css_files = ["wide.css"]
