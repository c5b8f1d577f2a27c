"""A pre-trade risk gateway for B3. docs/reference/python-api.md describes these names."""

import importlib
from typing import TYPE_CHECKING

from gateway import compiled
from gateway.errors import InputError

if TYPE_CHECKING:
    from gateway.offline.checker import Band, Checker, Verdict, load_bands

__all__ = ["Band", "Checker", "InputError", "Verdict", "load_bands"]

compiled.install()

if not TYPE_CHECKING:

    def __getattr__(name):
        """On first use, since the order process imports this package and needs none of them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("gateway.offline.checker"), name)

    def __dir__():
        return __all__
