"""Lets a compiled module be imported by its own name, though all of them are one extension.

A module is compiled if it has a `.pxd`. setup.py joins those, and lists what each defines.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

EXTENSION = "gateway._compiled"


class Importer:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not path or not name.startswith("gateway."):
            return None
        source = Path(path[0], name.rpartition(".")[2] + ".py")
        if not source.with_suffix(".pxd").exists():
            return None
        return ModuleSpec(name, self, origin=str(source))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        compiled = vars(importlib.import_module(EXTENSION))
        if "DEFINED_BY" not in compiled:
            raise ImportError(
                f"a module that compiled code imports cannot import {module.__name__}"
            )
        if module.__name__ not in compiled["DEFINED_BY"]:
            raise ImportError(f"{module.__name__} has not been compiled: run `make build`")
        for name in compiled["DEFINED_BY"][module.__name__]:
            if name in compiled:  # A C function is not there.
                setattr(module, name, compiled[name])


def install() -> None:
    sys.meta_path.insert(0, Importer())
