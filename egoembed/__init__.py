"""Compare weighted networks of any size through their egonets."""

# Every ``import networkx`` runs this file to find the backend, so public names load on first use.
# They are listed in __init__.pyi.

import lazy_loader as _lazy_loader

from . import _compat  # noqa: F401

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__all__.remove("Report")  # Nobody builds one. It is here so that its pickles can name it.
