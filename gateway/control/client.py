"""A client of the admin API. It works while the configuration file is broken, as a kill must."""

import http.client
import re
import ssl
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast
from urllib.parse import urlencode

import orjson

from gateway.control.access import ADDRESS_FILE, CERTIFICATE_FILE, read_token, state_dir_of
from gateway.credentials import checked_token, read_secret_file
from gateway.errors import InputError

CONNECT_SECONDS = 10  # Long enough for the control process to be restarted.
ANSWER_SECONDS = 30
SENT_OF_A_REASON = 600  # Characters: more than the gateway keeps, and less than a body holds.
DEFAULT_PORTS = {"http": ":80", "https": ":443"}
RELOAD_SECONDS = 300  # It may have a large Price Report to read.


class NotDoneError(Exception):
    """The gateway refused a well-formed request, or did not answer it."""


class AdminClient:
    def __init__(
        self,
        config_path: Path | None,
        url: str | None = None,
        token_file: Path | None = None,
        ca_file: Path | None = None,
        reason: str | None = None,
    ) -> None:
        """With a `url`, nothing is read from the configuration. Every post carries the `reason`."""
        self._tls: ssl.SSLContext | None = None
        self._pinned: bytes | None = None
        self._reason = reason and reason.encode(errors="replace").decode()[:SENT_OF_A_REASON]
        self._is_plain_url = url is not None and url.startswith("http://")
        self.is_exposed = False  # The token would cross a network unencrypted.
        self._token_folder: Path | None = None  # If the token is the one that a gateway left there.
        token = ""
        if token_file:
            called = "the file of --token-file"
            token = checked_token(read_secret_file(token_file, called), called)
        if url is not None:
            self._reach(url, ca_file)
        elif config_path:
            state_dir = state_dir_of(config_path)
            self._find(state_dir)
            if not token:
                token, self._token_folder = read_token(state_dir), state_dir
        self._headers = {"Authorization": f"Bearer {token}"}

    def _find(self, state_dir: Path) -> None:
        try:
            address = (state_dir / ADDRESS_FILE).read_text().strip()
            self.address = address.removeprefix("https://")
            if self.address != address:
                # That very certificate is trusted, whatever its names, and also once it expires.
                self._pinned = ssl.PEM_cert_to_DER_cert((state_dir / CERTIFICATE_FILE).read_text())
                self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
                self._tls.check_hostname, self._tls.verify_mode = False, ssl.CERT_NONE
        except FileNotFoundError:
            raise NotDoneError(
                f"no gateway has run in {state_dir}: use `gateway run`, or wait if it is starting"
            ) from None
        except OSError as error:
            raise InputError(f"{state_dir}: {error.strerror}: be the gateway's user") from None
        except ValueError:
            raise InputError(f"{state_dir} has a damaged admin file: use --url") from None

    def _reach(self, url: str, ca_file: Path | None) -> None:
        from gateway.config import parse_address  # Slow to import, and a local kill does without.

        match = re.fullmatch(r"(https?)://(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?/?", url, re.ASCII)
        try:
            if not match:
                raise ValueError
            address = parse_address(match[2] + (match[3] or DEFAULT_PORTS[match[1]]))
        except ValueError:  # It is not quoted, since it may hold a token.
            raise InputError("--url: write it as https://HOST:PORT, with nothing more") from None
        self.address = str(address)
        self.is_exposed = match[1] == "http" and not address.is_loopback
        if match[1] == "https":
            try:
                self._tls = ssl.create_default_context(cafile=ca_file)
            except OSError:
                raise InputError(f"{ca_file}: --ca-file takes certificates in PEM") from None

    def get(self, name: str, /, **query: object) -> Any:
        return self._request("GET", f"/v1/{name}?{urlencode(_given(query))}", None)

    def post(self, name: str, /, **body: object) -> Any:
        reason = body.pop("reason", self._reason)  # The one field that may be in any language.
        fields = _given(body) | ({"reason": reason} if reason else {})
        return self._request("POST", f"/v1/{name}", orjson.dumps(fields))

    def metrics(self) -> str:
        text: str = self._request("GET", "/metrics", None, bytes.decode)
        return text

    def _request(
        self,
        method: str,
        target: str,
        body: bytes | None,
        read: Callable[[bytes], Any] = orjson.loads,
    ) -> Any:
        patience = RELOAD_SECONDS if target == "/v1/reload" else ANSWER_SECONDS
        connection = (
            http.client.HTTPSConnection(self.address, timeout=CONNECT_SECONDS, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(self.address, timeout=CONNECT_SECONDS)
        )
        try:
            self._connect(connection)
            if (
                self._pinned
                and cast(ssl.SSLSocket, connection.sock).getpeercert(True) != self._pinned
            ):
                raise NotDoneError(f"what answers at {self.address} is not this gateway")
            connection.sock.settimeout(patience)
            connection.request(method, target, body, self._headers)
            response = connection.getresponse()
            reply = (read if response.status == 200 else orjson.loads)(response.read())
        except (OSError, http.client.HTTPException, orjson.JSONDecodeError) as error:
            text = f"no answer from {self.address} ({error})"
            if method == "POST":
                text += ". It may yet take effect: see `status`"
            if self._is_plain_url:
                text += ". If the gateway serves HTTPS, begin --url with https://"
            raise NotDoneError(text) from None
        finally:
            connection.close()
        if response.status == 400:
            raise InputError(reply["error"])
        if response.status == 401 and self._token_folder:
            raise NotDoneError(
                f"wrong token: the gateway at {self.address} does not take the one in "
                f"{self._token_folder}. If it runs with another configuration, such as a "
                "rehearsal's, give that one"
            )
        if response.status == 404:
            raise NotDoneError(
                f"the gateway at {self.address} has no {target.partition('?')[0]}. If it runs "
                "an earlier release, use that release's `gateway ctl`"
            )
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
            except ssl.SSLCertVerificationError as error:
                raise NotDoneError(
                    f"nothing was sent, since the certificate of {self.address} is not trusted "
                    f"({error.verify_message}): use a name that it has, and give --ca-file"
                ) from None
            except OSError as error:
                raise NotDoneError(f"nothing was sent: {self.address}: {error}") from None


def _given(values: dict[str, object]) -> dict[str, object]:
    for key, value in values.items():
        if not str(value).isascii():
            raise InputError(f"{key}: use only ASCII characters")
    return {key: value for key, value in values.items() if value is not None}
