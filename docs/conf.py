"""Settings for the manual: ``sphinx-build -W -b html docs build/html``."""

import ratderiv

project = "ratderiv"
release = ratderiv.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # Copies MathJax into the site, so that formulas need no internet.
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # Links to headings are spelled as in the repository.

default_role = "py:obj"  # In a docstring, `name` becomes a link if the reference has that name.
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_use_ivar = True
napoleon_use_param = False  # Parameters that share a description stay together.
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
smartquotes_action = "D"  # Only dashes, since the quotes in the types of parameters are Python's.

html_theme = "furo"
html_title = f"ratderiv {release}"
html_show_copyright = False

# autodoc fetches every attribute of a module, which would compile each gufunc. Their module's
# docstring describes them, so placeholders will do.
vars(ratderiv.gufuncs).update(dict.fromkeys(ratderiv.gufuncs.__all__))
