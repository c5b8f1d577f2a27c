"""The HTTP routes, a module for each job. A module that is put here is served."""

import importlib
import pkgutil

from gateway.control.routing import ROUTES, Route


def all_routes() -> list[Route]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return ROUTES
