"""An independent FIX engine that validates with B3's dictionaries."""

import json
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

from gateway.staging.wire import decode, encode

ENTRYPOINT = "fix/dictionaries/FIX44Entrypoint-1.0.54.xml"
UMDF = "fix/dictionaries/FIX44_UMDFConflated-1.0.0.37.xml"
CHILD = [sys.executable, "-m", "tests.support.quickfix_child"]

SETTINGS = """
[SESSION]
ConnectionType={kind}
BeginString=FIX.4.4
SenderCompID={sender}
TargetCompID={target}
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketAcceptPort={port}
SocketReuseAddress=Y
Numbers={numbers[0]} {numbers[1]}
SocketNodelay=Y
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=Y
DataDictionary={dictionary}
"""


def faults(dictionary, frames):
    """Each frame that QuickFIX finds invalid, with its complaint."""
    lines = "".join(json.dumps(frame.decode("latin-1")) + "\n" for frame in frames)
    child = subprocess.run(
        [*CHILD, "validate", dictionary], input=lines, text=True, stdout=subprocess.PIPE, check=True
    )
    verdicts = [json.loads(line)[0] for line in child.stdout.splitlines()]
    return [(fault, frame) for fault, frame in zip(verdicts, frames, strict=True) if fault]


def _loopback_only(folder):
    source, library = Path(__file__).with_name("loopback_only.c"), folder / "loopback_only.so"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library], check=True)
    return {"LD_PRELOAD": str(library)}


class QuickFix:
    """Logged on inside a `with`. Reading fails if QuickFIX has rejected anything.

    `numbers` are the next incoming and outgoing, and `more` is added to the session's settings.
    """

    def __init__(
        self,
        folder,
        dictionary,
        port,
        sender="DESK1",
        target="GATEWAY",
        accepts=False,
        numbers=(1, 1),
        more="",
        threaded=False,
    ):
        settings = folder / f"quickfix-{sender}.cfg"
        kind, verb = ("acceptor", "accept") if accepts else ("initiator", "initiate")
        names = {"kind": kind, "sender": sender, "target": target}
        settings.write_text(
            "[DEFAULT]\nReconnectInterval=1\n"
            + SETTINGS.format(**names, numbers=numbers, port=port, dictionary=dictionary)
            + more
        )
        self._child = subprocess.Popen(
            [*CHILD, verb + "-threaded" * threaded, settings],
            env=os.environ | (_loopback_only(folder) if accepts else {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._events = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self):
        try:
            self.wait_for_logon()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self.close()

    def wait_for_logon(self):
        while self._next()[0] != "logon":
            pass

    def close(self):
        self._child.kill()
        self._child.wait()

    def send(self, msg_type, fields):
        print(json.dumps(encode(msg_type, fields).decode()), file=self._child.stdin, flush=True)

    def receive(self):
        while True:
            kind, message = self._next()
            assert kind != "logout"
            if kind == "received" and message[35] not in ("0", "1"):
                return message

    def _next(self):
        kind, text = self._events.get(timeout=30)
        message = decode(text.encode()) if text else None
        assert not (kind == "sent" and message[35] in ("3", "j")), message
        return kind, message

    def _listen(self):
        with self._child.stdout as lines:
            for line in lines:
                self._events.put(json.loads(line))
