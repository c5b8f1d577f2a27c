"""`gateway ctl`: operate a running gateway through its admin API.

The actions are in the modules beside this one, a module for each job. One that is put here is used.
"""

import importlib
import pkgutil

from gateway.cli.ctl.group import command

__all__ = ["command"]

for module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{module.name}")
