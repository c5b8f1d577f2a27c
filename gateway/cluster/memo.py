"""What a node of a pair keeps in its state_dir, beside the journals."""

import os
import secrets
from pathlib import Path

import orjson

from gateway.errors import InputError
from gateway.journal import files

MEMO_FILE = "pair.json"
VERSION = 1
SIZE = 128  # It is overwritten in place, which a full disk allows, and within one sector.


class Memo:
    def __init__(self, state_dir: Path) -> None:
        self._path = path = state_dir / MEMO_FILE
        self.home, self.epoch = secrets.token_hex(8), 0
        self.owes_halt = False  # A take-over was forced, and its halt is not yet journalled.
        try:
            path.touch(0o640)
            if text := path.read_bytes():
                memo = orjson.loads(text)
                if memo["version"] != VERSION:
                    raise ValueError
                self.home, self.epoch = str(memo["home"]), int(memo["epoch"])
                self.owes_halt = bool(memo["owes_halt"])
            self._write()
            files.sync_folder(state_dir)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}: it must be writable") from None
        except (ValueError, LookupError, TypeError):
            raise InputError(
                f"{path} is damaged, or of a later release: remove it while the other node leads"
            ) from None

    def new_run(self) -> str:
        return f"{self.home}.{secrets.token_hex(8)}"

    def keep(self, epoch: int, owes_halt: bool) -> None:
        if (epoch, owes_halt) != (self.epoch, self.owes_halt):
            self.epoch, self.owes_halt = epoch, owes_halt
            self._write()

    def _write(self) -> None:
        memo = {"version": VERSION, "home": self.home}
        memo |= {"epoch": self.epoch, "owes_halt": self.owes_halt}
        with self._path.open("r+b", buffering=0) as file:
            file.write(orjson.dumps(memo).ljust(SIZE - 1) + b"\n")
            os.fdatasync(file.fileno())
