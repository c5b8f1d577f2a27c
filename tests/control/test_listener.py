import socket
import time

import pytest

from gateway.config import parse_config
from gateway.control import listener
from gateway.errors import InputError


def test_only_a_gateway_that_has_run_before_waits_for_its_port(tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = taken.getsockname()
        text = f'state_dir = "."\nhttp.listen = "127.0.0.1:{address[1]}"'
        config = parse_config(text, tmp_path / "gateway.toml")
        monkeypatch.setattr(time, "sleep", lambda seconds: taken.close())
        with pytest.raises(InputError, match="already in use"):
            listener.listen(config, is_restart=False)
        (tmp_path / "admin.address").touch()
        with listener.listen(config, is_restart=False).socket as ours:
            assert ours.getsockname() == address
