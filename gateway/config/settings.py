"""The tables of the gateway's own files and resources."""

import glob
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, StrictBool, StrictInt

from gateway.config.values import File, Table

# What browsers and copying tools call a file that they are still writing.
UNFINISHED = (".part", ".crdownload", ".filepart", ".tmp")


class Reference(Table):
    files: tuple[str, ...] = ()
    rules: tuple[File, ...] = ()
    _folder: Path = PrivateAttr()

    def model_post_init(self, folder: Any) -> None:
        self._folder = Path(folder or "")

    def paths(self) -> list[Path]:
        """The files there are now. One named without a wildcard is listed even if missing."""
        paths: list[Path] = []
        for pattern in self.files:
            if not glob.has_magic(pattern):
                paths.append(self._folder / pattern)
                continue
            for name in sorted(glob.glob(pattern, root_dir=self._folder)):  # noqa: PTH207
                path = self._folder / name
                is_excel_lock = path.name.startswith("~$")
                if path.is_file() and path.suffix not in UNFINISHED and not is_excel_lock:
                    paths.append(path)
        return list(dict.fromkeys(paths))


class Engine(Table):
    busy_poll: StrictBool = False
    cpu: Annotated[StrictInt, Field(ge=0)] | None = None
    max_live_orders: Annotated[StrictInt, Field(ge=1, le=2**24)] = 1_048_576
    max_instruments: Annotated[StrictInt, Field(ge=1, le=131_072)] = 131_072


class Journal(Table):
    sync: StrictBool = False
    max_size_mb: Annotated[StrictInt, Field(ge=64, le=2**22)] = 65_536


class Calls(Table):
    warn_only: StrictBool = False
