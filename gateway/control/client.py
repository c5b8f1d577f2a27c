"""A client of the admin API. It works while the configuration file is broken, as a kill must."""

import http.client
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import orjson

from gateway.control.access import ADDRESS_FILE, read_token, state_dir_of
from gateway.errors import InputError

CONNECT_SECONDS = 10  # Long enough for the control process to be restarted.
ANSWER_SECONDS = 30
RELOAD_SECONDS = 300  # It may have a large Price Report to read.


class NotDoneError(Exception):
    """The gateway refused a well-formed request, or did not answer it."""


class AdminClient:
    def __init__(self, config_path: Path) -> None:
        state_dir = state_dir_of(config_path)
        try:
            self.address = (state_dir / ADDRESS_FILE).read_text().strip()
        except FileNotFoundError:
            raise NotDoneError(f"no gateway has run in {state_dir}: use `gateway run`") from None
        except OSError as error:
            raise InputError(f"{state_dir}: {error.strerror}: be the gateway's user") from None
        self._headers = {"Authorization": f"Bearer {read_token(state_dir)}"}

    def get(self, name: str, **query: object) -> Any:
        return self._request("GET", f"/v1/{name}?{urlencode(_given(query))}", None)

    def post(self, name: str, **body: object) -> Any:
        return self._request("POST", f"/v1/{name}", orjson.dumps(_given(body)))

    def _request(self, method: str, target: str, body: bytes | None) -> Any:
        patience = RELOAD_SECONDS if target == "/v1/reload" else ANSWER_SECONDS
        connection = http.client.HTTPConnection(self.address, timeout=patience)
        try:
            self._connect(connection)
            connection.request(method, target, body, self._headers)
            response = connection.getresponse()
            reply = orjson.loads(response.read())
        except (OSError, http.client.HTTPException, orjson.JSONDecodeError) as error:
            raise NotDoneError(
                f"no answer from {self.address} ({error}). It may yet take effect: see `status`"
            ) from None
        finally:
            connection.close()
        if response.status == 400:
            raise InputError(reply["error"])
        if response.status != 200:
            raise NotDoneError(reply["error"])
        return reply

    def _connect(self, connection: http.client.HTTPConnection) -> None:
        deadline = time.monotonic() + CONNECT_SECONDS
        while True:
            try:
                return connection.connect()
            except ConnectionRefusedError:
                if time.monotonic() > deadline:
                    raise NotDoneError(
                        f"no gateway is running at {self.address}: use `gateway run`"
                    ) from None
                time.sleep(0.05)


def _given(values: dict[str, object]) -> dict[str, object]:
    for key, value in values.items():
        if not str(value).isascii():
            raise InputError(f"{key}: use only ASCII characters")
    return {key: value for key, value in values.items() if value is not None}
