"""A gateway's folder, whose journal is written by the real core under its configuration file."""

from datetime import date

from click.testing import CliRunner

from gateway.config import load_config
from gateway.tables.build import build_tables
from gateway.tables.reference import read_day
from tests.support import configs, wire
from tests.support.gateway import REFERENCE
from tests.support.rig import Rig

DAY = date(2026, 1, 13)


def write_config(folder, text="", route_keys=""):
    top = f'trade_date = {DAY}\n[reference]\nfiles = ["*.csv"]\n'
    routes = configs.route(keys=route_keys) + configs.route("desk2", listen=9890)
    return configs.write_config(folder, top + routes + text)


def tables_of(path):
    config = load_config(path)
    return build_tables(config, DAY, read_day(config, DAY).bands, ())


def invoke(module, *arguments):
    return CliRunner().invoke(module.command, list(map(str, arguments)), catch_exceptions=False)


class Recording(Rig):
    def __init__(self, folder, text=""):
        self.folder, self.config, self.reports = folder, write_config(folder, text), 0
        self.journal = folder / f"state/{DAY}.journal"
        (folder / "reference.csv").write_text(REFERENCE)
        self.journal.parent.mkdir()
        super().__init__(self.journal.parent, **tables_of(self.config))
        self.log_on()

    def reload(self, text):
        self.load(**tables_of(write_config(self.folder, text)))

    def ask(self, type, name, quantity=10, price="13.5", changes=None, symbol="DI1F27", side=1):
        return self.submit(type, wire.order(name, symbol, side, quantity, price, changes))

    def report(self, request, exec_type, status, leaves, filled=0, changes=None):
        self.reports += 1
        body = wire.report(request, self.reports, exec_type, status, leaves, filled, changes)
        self.exchange.send("8", body)
        self.client.receive()
