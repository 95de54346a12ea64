"""The manual: ``sphinx-build -W docs docs/_build``.

The reference comes from the docstrings and the commands' help.
"""

import egoembed

project, release, html_title = "egoembed", egoembed.__version__, "egoembed"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "sphinx_click"]
exclude_patterns = ["_build"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True}
numpydoc_show_class_members = False
HOOKS = {
    "summarize",
    "compare",
    "embed",
    "describe",
    "explain",
    "get_params",
    "set_params",
    "width",
}


def skip_foreign_members(app, what, name, member, skip, options):
    """Leave out what comes from scikit-learn or Python, and the batch methods of distances."""
    home = getattr(getattr(member, "fget", member), "__module__", None) or ""
    is_internal = home.startswith("egoembed._distances") and what == "class" and name not in HOOKS
    return skip or is_internal or not home.startswith("egoembed")


def setup(app):
    app.connect("autodoc-skip-member", skip_foreign_members)
