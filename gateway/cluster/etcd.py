"""A client of etcd's JSON gateway: keys, compare-and-swap and watches. Checked on etcd 3.4."""

import asyncio
import base64
import errno
import ssl
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import aiohttp
import orjson

from gateway.errors import InputError

TIMEOUT_SECONDS = 1.0  # For each endpoint. A frozen etcd is merely silent.
POLL_SECONDS = 1.0


class EtcdError(Exception):
    """No endpoint gave an answer. A write that ends so may still take effect, at any time."""


class Value(NamedTuple):
    data: bytes
    revision: int  # Of its last change.


ABSENT = Value(b"", 0)


def trusting(ca_file: Path) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: no certificate can be read from it: {error}") from None


class Etcd:
    def __init__(
        self,
        endpoints: Sequence[str],
        credentials: Callable[[], tuple[str, str] | None] = lambda: None,
        ca_file: Path | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        """`credentials` gives the user and the password, if any, whenever a token is needed."""
        self.error = "it has not answered yet"  # Of the last call. Empty if that had an answer.
        self._endpoints = [endpoint.rstrip("/") for endpoint in endpoints]
        self._credentials, self._timeout = credentials, timeout
        self._headers: dict[str, str] = {}
        context = trusting(ca_file) if ca_file else True
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=context), timeout=aiohttp.ClientTimeout()
        )

    async def aclose(self) -> None:
        await self._http.close()

    async def get(self, key: str) -> Value:
        return _only(await self._call("kv/range", {"key": _text(key)}))

    async def get_all(self, prefix: str) -> dict[str, Value]:
        """By the rest of each key, as they all were at one moment."""
        return (await self._range(prefix))[0]

    async def swap(
        self, key: str, revision: int, data: bytes, unchanged: Mapping[str, int] | None = None
    ) -> tuple[bool, Value]:
        """Writes the key if it is at this revision, and any `unchanged` keys are at theirs.

        Revision 0 is that of an absent key. Returns whether it wrote, and what the key now holds.
        A write that one endpoint took without answering is reported by the next as lost.
        """
        compare = [
            {"key": _text(name), "target": "MOD", "result": "EQUAL", "mod_revision": str(at)}
            for name, at in {**(unchanged or {}), key: revision}.items()
        ]
        put, get = {"key": _text(key), "value": _text(data)}, {"key": _text(key)}
        branches = {"success": [{"request_put": put}], "failure": [{"request_range": get}]}
        reply = await self._call("kv/txn", {"compare": compare, **branches})
        if reply.get("succeeded"):
            return True, Value(data, int(reply["header"]["revision"]))
        return False, _only(reply["responses"][0]["response_range"])

    async def watch(self, prefix: str) -> AsyncIterator[dict[str, Value]]:
        """All under the prefix, at first and after each change. It waits out any outage.

        etcd's watch only says when to read, so a watch that is cancelled or silent loses nothing.
        """
        last = None
        while True:
            try:
                values, revision = await self._range(prefix)
            except EtcdError:
                await asyncio.sleep(POLL_SECONDS / 4)
                continue
            if values != last:
                yield (last := values)
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._next_change(prefix, revision)

    async def _range(self, prefix: str) -> tuple[dict[str, Value], int]:
        reply = await self._call("kv/range", _span(prefix))
        values = {
            base64.b64decode(pair["key"]).decode(errors="replace")[len(prefix) :]: _value(pair)
            for pair in reply.get("kvs", ())
        }
        return values, int(reply["header"]["revision"])

    async def _next_change(self, prefix: str, revision: int) -> None:
        request = {"create_request": {**_span(prefix), "start_revision": str(revision + 1)}}
        with suppress(aiohttp.ClientError, OSError):
            async with self._post("watch", request) as response:
                seen = b""
                async for chunk in response.content.iter_any():
                    if b'"events"' in (seen := seen[-8:] + chunk):
                        return
        await asyncio.Future()

    async def _call(self, path: str, request: object) -> dict[str, Any]:
        """Tries each endpoint once, beginning with the last that answered."""
        faults = []
        for _ in self._endpoints:
            endpoint = self._endpoints[0]
            try:
                async with asyncio.timeout(self._timeout):
                    reply = await self._authorised(path, request)
            except (aiohttp.ClientError, OSError, ValueError, EtcdError, InputError) as error:
                faults.append(f"{endpoint}: {_words(error)}")
                if self._endpoints[0] == endpoint:  # Another call may have moved on already.
                    self._endpoints = [*self._endpoints[1:], endpoint]
            else:
                self.error = ""
                return reply
        self.error = "; ".join(faults)
        raise EtcdError(self.error)

    async def _authorised(self, path: str, request: object) -> dict[str, Any]:
        if self._headers:
            with suppress(_RefusedError):  # The token may have expired.
                return await self._ask(path, request)
        if credentials := self._credentials():
            name, password = credentials
            self._headers = {}
            reply = await self._ask("auth/authenticate", {"name": name, "password": password})
            self._headers = {"Authorization": reply.get("token", "")}
        return await self._ask(path, request)

    async def _ask(self, path: str, request: object) -> dict[str, Any]:
        async with self._post(path, request) as response:
            body = await response.read()
        reply = orjson.loads(body) if body.startswith(b"{") else {}
        if response.status != 200 or "header" not in reply:
            why = f"{reply.get('error', 'that is not an answer of etcd 3.4 or later')!s:.200}"
            raise (_RefusedError if response.status in (400, 401) else EtcdError)(why)
        return reply

    def _post(self, path: str, request: object) -> Any:
        url, body = f"{self._endpoints[0]}/v3/{path}", orjson.dumps(request)
        return self._http.post(url, data=body, headers=self._headers, allow_redirects=False)


class _RefusedError(EtcdError):
    pass


def _text(data: str | bytes) -> str:
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def _span(prefix: str) -> dict[str, str]:
    start = prefix.encode()
    return {"key": _text(start), "range_end": _text(start[:-1] + bytes([start[-1] + 1]))}


def _value(pair: dict[str, str]) -> Value:
    return Value(base64.b64decode(pair.get("value", "")), int(pair["mod_revision"]))


def _only(reply: dict[str, Any]) -> Value:
    return _value(reply["kvs"][0]) if reply.get("kvs") else ABSENT


def _words(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorError) and error.errno == errno.ECONNREFUSED:
        return "nothing listens there"
    return str(error) or "no answer in time"
