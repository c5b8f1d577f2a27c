import io
import json
import logging
import threading

from gateway import logs

HOSTILE = 'a\n\x1b[2J"\u202e'


def record(message="refused", **facts):
    return logging.makeLogRecord({"msg": message, "levelname": "WARNING", **facts})


def test_a_json_line_keeps_a_clients_text_on_one_line():
    line = logs.JsonFormatter().format(record(symbol=HOSTILE, created=86_400.5))
    assert line.isprintable()
    assert json.loads(line) == {
        "time": "1970-01-02T00:00:00.500000+00:00",
        "level": "warning",
        "message": "refused",
        "symbol": HOSTILE,
    }


def test_a_clients_text_cannot_drive_a_terminal():
    line = logs.TextFormatter().format(record(symbol=HOSTILE))
    assert line.endswith(r'refused  symbol=a\n\x1b[2J"\u202e')


def test_a_stalled_reader_costs_lines_and_not_time(monkeypatch):
    writing, released = threading.Event(), threading.Event()

    class Stalled(io.StringIO):
        def write(self, text):
            writing.set()
            released.wait()
            return super().write(text)

    monkeypatch.setattr(logs, "MAX_WAITING", 3)
    handler = logs.BackgroundHandler(stream := Stalled())
    handler.setFormatter(logs.JsonFormatter())
    handler.emit(record("first"))
    writing.wait()
    for number in range(10):
        handler.emit(record(str(number)))
    released.set()
    handler.flush()
    handler.emit(record("last"))
    handler.flush()
    lines = [json.loads(line) for line in stream.getvalue().splitlines()]
    assert [line["message"] for line in lines] == ["first", "0", "1", "2", "last"]
    assert lines[-1]["lines_dropped"] == 7
