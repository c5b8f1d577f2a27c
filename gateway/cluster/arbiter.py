"""The control process's part in a pair: it reads and writes the key for the order process."""

import asyncio
import logging
import socket
from collections.abc import Callable
from itertools import count

import orjson

from gateway.cluster.etcd import Etcd, EtcdError, Value
from gateway.cluster.messages import Status, key_from, line_of
from gateway.cluster.rules import Key, Position, Record
from gateway.core.commands import Json

VERSION = 1
POLL_SECONDS = 0.5
RETRY_SECONDS = 0.05

log = logging.getLogger(__name__)


class Arbiter:
    def __init__(self, etcd: Etcd, name: str, on_status: Callable[[Status], None]) -> None:
        self.key: Key | None = None
        self.error = etcd.error  # Why etcd is of no use, as of its last call.
        self._etcd, self._name, self._on_status = etcd, name, on_status
        self._swap: Key | None = None
        self._wake = asyncio.Event()
        self._reading: asyncio.Timeout | None = None
        self._told: Json = {}
        self._numbers = count()
        self._asked: dict[int, asyncio.Future[Json]] = {}

    async def open(self, fd: int) -> None:
        self._reader, self._writer = await asyncio.open_unix_connection(
            sock=socket.socket(fileno=fd)
        )

    def tell(self, **facts: object) -> None:
        """Only what has changed: reading a line costs the order process allocations."""
        for name, fact in facts.items():
            if self._told.get(name) != fact:
                self._told[name] = fact
                self._writer.write(line_of(**{name: fact}))

    async def ask(self, what: str) -> Json:
        """Returns the order process's reply. Without etcd it is not asked."""
        try:
            await self._etcd.get(self._name)
        except EtcdError as error:
            return {"error": f"etcd is down, so nothing was changed: {error}"}
        reply = self._asked[number := next(self._numbers)] = asyncio.Future()
        self._writer.write(line_of(ask=what, number=number))
        return await asyncio.shield(reply)

    async def listen(self) -> None:
        """Until the order process is gone."""
        while (line := await self._reader.readline()).endswith(b"\n"):
            match orjson.loads(line):
                case {"status": fields}:
                    self._on_status(Status(*fields))
                case {"reply": reply, "number": number} if number in self._asked:
                    self._asked.pop(number).set_result(reply)
                case {"swap": fields}:
                    self._swap = key_from(fields)
                    self._wake.set()
                    if self._reading and not self._reading.expired():  # It must not wait for that.
                        self._reading.reschedule(0)
                case {"look": _}:
                    self._wake.set()

    async def call_etcd(self) -> None:
        while True:
            self._wake.clear()
            swap, self._swap = self._swap, None
            await (self._write(swap) if swap else self._read())
            timer = asyncio.get_running_loop().call_later(POLL_SECONDS, self._wake.set)
            await self._wake.wait()
            timer.cancel()

    async def _read(self) -> None:
        try:
            async with asyncio.timeout(None) as self._reading:
                key = _decode(await self._etcd.get(self._name))
        except TimeoutError:
            pass
        except EtcdError as error:
            self._note(str(error))
        else:
            self._note("")
            if key != self.key:
                self.key = key
                self._writer.write(line_of(key=key))
        finally:
            self._reading = None

    async def _write(self, swap: Key) -> None:
        assert swap.record
        try:
            won, value = await self._etcd.swap(self._name, swap.revision, _encode(swap.record))
            self.key = _decode(value)
        except EtcdError as error:
            self._note(str(error))
            await asyncio.sleep(RETRY_SECONDS)
            self._writer.write(line_of(silence=True))
        else:
            self._writer.write(line_of(key=self.key, won=won))
            self._note("")

    def _note(self, error: str) -> None:
        if error and (not self.error or "etcd_up" not in self._told):
            log.error("etcd is down", extra={"error": error})
        elif self.error and not error:
            log.info("etcd is up")
        self.error = error
        self.tell(etcd_up=not error)


def _encode(record: Record) -> bytes:
    fields = record._asdict() | {"position": record.position._asdict()}
    return orjson.dumps({"version": VERSION, **fields})


def _decode(value: Value) -> Key:
    if not value.revision:
        return Key(0, None)
    try:
        match orjson.loads(value.data):
            case {
                "version": 1,
                "epoch": int(epoch),
                "leader": str(leader),
                "position": {"trade_date": str(day), "offset": int(offset)},
                "standby": str() | None as standby,
            }:
                return Key(value.revision, Record(epoch, leader, Position(day, offset), standby))
    except ValueError:
        pass
    raise EtcdError("the pair's key holds something that this release cannot read: delete it")
