"""The compiled modules are one extension, which Python may enter by any of their names."""

import re
import subprocess
import sys

import pytest

import setup
from tests.conftest import ROOT


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Joins the modules given, and returns the extension's source."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gateway").mkdir()

    def join(**modules):
        for name, (source, declarations) in modules.items():
            (tmp_path / f"gateway/{name}.py").write_text(source)
            (tmp_path / f"gateway/{name}.pxd").write_text(declarations)
        setup.join(setup.compiled_modules())
        return (setup.DERIVED / setup.JOINED).read_text()

    return join


def test_two_imports_of_one_name_stay_apart_and_no_text_changes(package):
    scope = {}
    joined = package(
        a=("from math import log\ndef real(): return log(1), 'log'", ""),
        b=("from cmath import log\ndef imaginary(): return f'log {log(1)}'", ""),
    )
    exec(joined, scope)
    assert (scope["real"](), scope["imaginary"]()) == ((0.0, "log"), "log 0j")


def test_a_name_defined_twice_stops_the_build(package):
    with pytest.raises(SystemExit, match=r"gateway\.a and gateway\.b both define ROOM"):
        package(a=("ROOM = 1", ""), b=("ROOM = 2", ""))


def test_what_compiled_code_imports_does_not_import_it_back(monkeypatch):
    """Otherwise the order in which a program imported the two would matter."""
    monkeypatch.chdir(ROOT)
    modules = setup.compiled_modules()
    plain = {
        each.origin
        for module in modules.values()
        for each in module.imports.values()
        if each.verb == "import" and re.match(r"gateway\.", each.origin)
    } - modules.keys()
    assert "gateway.errors" in plain
    script = f"import sys, {', '.join(plain)}; print('gateway._compiled' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
