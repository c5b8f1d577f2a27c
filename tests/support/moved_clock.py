"""One time of day for a test and the processes that it starts, which the test can move."""

import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

from gateway.b3.calendar import SAO_PAULO


class MovedClock:
    def __init__(self, folder, monkeypatch, start):
        source, library = Path(__file__).with_suffix(".c"), folder / "moved_clock.so"
        subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
        self.file, real_ns = folder / "moved_clock", time.time_ns
        self.file.write_bytes(bytes(8))
        self.move_to(start)
        monkeypatch.setenv("MOVED_CLOCK", str(self.file))
        monkeypatch.setenv("LD_PRELOAD", str(library))
        monkeypatch.setattr(time, "time_ns", lambda: real_ns() + self.ahead * 10**9)

    def move_to(self, text):
        """Such as "2026-01-16 17:59", in São Paulo."""
        moment = datetime.fromisoformat(text).replace(tzinfo=SAO_PAULO)
        self.ahead = int(moment.timestamp() - time.time()) + 1
        with self.file.open("r+b") as file:
            file.write(self.ahead.to_bytes(8, sys.byteorder, signed=True))
