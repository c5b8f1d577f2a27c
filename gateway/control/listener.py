"""Opens the HTTP port, and leaves word in state_dir of how `gateway ctl` reaches it."""

import logging
import socket
import ssl
from typing import NamedTuple

from gateway.config import Address, Config
from gateway.control.access import ADDRESS_FILE, CERTIFICATE_FILE, write_private
from gateway.errors import InputError
from gateway.process.connections import open_port
from gateway.textfile import read_text

PORT_SECONDS = 10

log = logging.getLogger(__name__)


class Listener(NamedTuple):
    socket: socket.socket
    tls: ssl.SSLContext | None
    url: str


def listen(config: Config, is_restart: bool) -> Listener:
    address = config.http.listen
    try:
        tls = tls_context(config)
    except InputError as error:
        if not is_restart:
            raise
        # Orders are flowing, so a kill must still be possible. No token leaves the machine.
        log.error("serving plain HTTP, on loopback only", extra={"error": str(error)})
        tls, address = None, Address("127.0.0.1", address.port)
    # A killed gateway's control process holds the port until it notices, and may be slow to.
    has_run = (config.state_dir / ADDRESS_FILE).exists()
    try:
        listener = open_port(address, PORT_SECONDS if has_run else 0)
    except InputError as error:
        raise InputError(f"{config.path}: http.listen: {error}: choose another") from None
    local = str(address.to_call())
    if tls and config.http.tls_cert:
        write_private(config.state_dir / CERTIFICATE_FILE, _first(read_text(config.http.tls_cert)))
        local = f"https://{local}"
    write_private(config.state_dir / ADDRESS_FILE, f"{local}\n")
    return Listener(listener, tls, f"{'https' if tls else 'http'}://{address}/")


def tls_context(config: Config) -> ssl.SSLContext | None:
    certificate, key = config.http.tls_cert, config.http.tls_key
    if not (certificate and key):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, password="")  # So it never asks a terminal.
    except OSError as error:
        why = "they cannot be used" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"{config.path}: http.tls_cert and http.tls_key: {why}: name a certificate and its "
            "own key, as PEM files with no passphrase"
        ) from None
    return context


def _first(chain: str) -> str:
    """The gateway's own certificate, without its issuers or a key that shares its file."""
    body = chain.partition(ssl.PEM_HEADER)[2].partition(ssl.PEM_FOOTER)[0]
    return f"{ssl.PEM_HEADER}{body}{ssl.PEM_FOOTER}\n"
