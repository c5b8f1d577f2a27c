from importlib import metadata

import pytest

from gateway.version import version
from tests.support.stack import invoke


@pytest.fixture(autouse=True)
def unremembered():
    version.cache_clear()
    yield
    version.cache_clear()


def test_it_shows_the_installed_version(monkeypatch):
    monkeypatch.setattr(metadata, "version", {"b3-risk-gateway": "1.2.3"}.get)
    assert invoke("--version") == (0, "gateway, version 1.2.3\n")


def test_a_checkout_that_is_not_installed_says_so(monkeypatch):
    monkeypatch.setattr(metadata.Distribution, "discover", lambda **search: iter(()))
    assert invoke("--version") == (0, "gateway, version unknown: this checkout is not installed\n")
