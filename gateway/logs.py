"""Logs on standard error: a line of JSON each, or readable text on a terminal.

A thread does the writing, so a reader that stalls holds up neither an order nor a kill.
Pass facts as `extra`: `log.info("logged on", extra={"route": name})`.
"""

import json
import logging
import queue
import re
import signal
import sys
import threading
from datetime import UTC, datetime
from typing import Any, TextIO

MAX_WAITING = 10_000
FLUSH_SECONDS = 2
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_COLOURS = {"warning": "33", "error": "31", "critical": "31"}
_NUMBER = re.compile(r"-?\d+(\.\d*)?")
# A spreadsheet set to Portuguese starts a new cell at each semicolon, quoted or not.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[=+\-@])""")


def configure() -> None:
    handler = BackgroundHandler(sys.stderr)
    handler.setFormatter(TextFormatter() if sys.stderr.isatty() else JsonFormatter())
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
    logging.captureWarnings(True)


def printable(text: str) -> str:
    """The text with every control character spelt out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inert(text: str) -> str:
    """The text as a cell that no spreadsheet runs. A negative price stays a number."""
    return text if not text or _NUMBER.fullmatch(text) else _FORMULA.sub("'", printable(text))


def _facts(record: logging.LogRecord) -> dict[str, Any]:
    return {key: value for key, value in vars(record).items() if key not in _STANDARD}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="microseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **_facts(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = record.levelname.lower()
        facts = "".join(f"  {key}={value}" for key, value in _facts(record).items())
        lines = [
            f"{datetime.fromtimestamp(record.created):%H:%M:%S} "
            f"\x1b[{_COLOURS.get(level, '2')}m{level:<7}\x1b[0m "
            + printable(record.getMessage() + facts)
        ]
        if record.exc_info:
            lines += map(printable, self.formatException(record.exc_info).split("\n"))
        return "\n".join(lines)


class BackgroundHandler(logging.Handler):
    """When MAX_WAITING lines wait, further ones are dropped, and the next line says how many."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self._waiting: queue.Queue[str] = queue.Queue(MAX_WAITING)
        self._dropped = 0
        threading.Thread(target=self._write, name="logs", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._dropped:
            record.lines_dropped = self._dropped
        try:
            self._waiting.put_nowait(self.format(record))
            self._dropped = 0
        except queue.Full:
            self._dropped += 1

    def flush(self) -> None:
        waiting = self._waiting
        with waiting.all_tasks_done:
            waiting.all_tasks_done.wait_for(lambda: not waiting.unfinished_tasks, FLUSH_SECONDS)

    def _write(self) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        while True:
            line = self._waiting.get()
            try:
                self._stream.write(line + "\n")
                self._stream.flush()
            except (OSError, ValueError):
                pass  # Nobody reads the log any more, which is no reason to stop trading.
            self._waiting.task_done()
