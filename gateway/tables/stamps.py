"""Tells when the day's files have changed, and whether their writers have finished."""

import fcntl
import signal
from collections.abc import Iterable
from pathlib import Path

from gateway.config import Config
from gateway.errors import InputError

Stamps = dict[Path, tuple[int, ...]]


def stamps_of(paths: Iterable[Path]) -> Stamps:
    """Equal before and after only if no file was added, removed, replaced or written to."""
    return {path: _stamp(path) for path in paths}


def reference_files(config: Config) -> list[Path]:
    return [*config.reference.paths(), *config.reference.rules]


def watched_files(config: Config) -> list[Path]:
    return reference_files(config) + ([config.positions] if config.positions else [])


def refuse_unfinished(paths: Iterable[Path]) -> None:
    for path in paths:
        if is_being_written(path):
            raise InputError(f"{path} is still being written: let its writer finish")


def is_being_written(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing.

    It answers only the file's owner, so for another user's file this is always False.
    """
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            # A writer that arrives during the lease raises a signal. This one is ignored.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and _is_local(path)
    return False


def _is_local(path: Path) -> bool:
    """Network file systems refuse every lease in the same way, writer or no writer."""
    mounts = (line.split() for line in Path("/proc/self/mounts").read_text().splitlines())
    kinds = {Path(mount[1].replace("\\040", " ")): mount[2] for mount in mounts}
    kind = next((kinds[parent] for parent in path.resolve().parents if parent in kinds), "")
    return not kind.startswith(("nfs", "cifs", "smb"))


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
