"""Records a release's morning in `state-VERSION/`, and sets the stage on which it is continued.

    python -m tests.released.midday VERSION /path/to/bin/gateway

A record is never rewritten. 0.1.0 wrote journal format 1, and 0.2.0 format 2.
"""

import lzma
import os
import subprocess
import sys
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import wire
from tests.support.gateway import REFERENCE, Gateway, wait_for

PASSED = 'pass_symbols = ["DII*", "DIF*", "DIT*", "FRC*", "D11*", "DAP*", "DDI*", "DOL*", "DR1*"]'
PRICES = """2026-01-12,DI1J26,14.8,,
2026-01-12,DAPQ28,8,,
2026-01-12,DOLG26,5400,,
2026-01-13,DOLH26,,5200,5700
"""
POSITIONS = "account,symbol,quantity\n1111,DI1F27,40\n3333,DOLG26P005200,-100\n4444,DI1F35,10\n"
LIMITS = """
[[limit]]
name = "rates"
product = "DI1"
account = "1111"
max_long = 100
max_short = 100
[[limit]]
name = "dollar"
product = "DOL"
max_long = 100
[[limit]]
name = "curves"
per = "account"
max_dv01 = 5000
"""
# 0.1.0 sent each of these. By ClOrdID: account, symbol, side, quantity, price, and any more tags.
NEWLY_REFUSED = {
    "spread": ("1111", "DIIF27F29", 1, 5000, "-0.7"),
    "forward": ("2222", "DITF27", 1, 5000, "0.01"),
    "dap": ("2222", "DAPQ28", 1, 10_000, "8"),
    "frc": ("2222", "FRCF28", 1, 5000, "4.8"),
    "option": ("2222", "D11F26C001400", 1, 5000, "10"),
    "room": ("3333", "DOLG26", 1, 200, "5400"),
    "unvalued": ("4444", "DI1F27", 1, 1, "13.7"),
    "backwards": ("2222", "DIIF29F27", 1, 5, "0.7"),
    "roll": ("2222", "DR1G26H26", 1, 1, "900"),
}


def stage(folder):
    gateway = Gateway(folder, top='positions = "positions.csv"', route=PASSED)
    gateway.config.write_text(gateway.config.read_text() + LIMITS)
    (folder / "reference.csv").write_text(REFERENCE + PRICES)
    (folder / "positions.csv").write_text(POSITIONS)
    return gateway


def state_of(version):
    return Path(__file__).with_name(f"state-{version}")


def restore(folder, version):
    (folder / "state").mkdir()
    for packed in state_of(version).iterdir():
        (folder / "state" / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))


def record(gateway, version, program):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    client, exchange, exec_ids = gateway.client, gateway.exchange, count(1)

    def ctl(*arguments):
        command = [program, "ctl", "--config", gateway.config, *arguments]
        subprocess.run(command, env=environment, check=True)

    def report(order, *terms, is_heard=True):
        exchange.send("8", wire.report(order, f"E{next(exec_ids)}", *terms))
        client.expect("8") if is_heard else exchange.synchronise()

    def send(name, account, *terms):
        client.send("D", wire.order(name, *terms[:4], {1: account, **dict(terms[4:])}))
        order = exchange.expect("D")
        report(order, 0, 0, order[38])
        return order

    command = [program, "run", "--config", gateway.config]
    gateway.process = subprocess.Popen(command, env=environment)
    gateway.log_on()
    wait_for(lambda: gateway.get("/healthz")[0] == 200)
    if version == "0.1.0":
        for name, terms in NEWLY_REFUSED.items():
            report(send(name, *terms), 4, 4, 0)
    else:
        ctl("adjust", "DI1F29", "--account", "5555", "--net", "7", "--reason", "a give-up")
        ctl("kill", "--account", "5555", "--reduce-only")
        ctl("limit", "dollar", "max_long=50")
    day = send("day", "1111", "DI1F27", 1, 30, "13.7")
    report(day, "F", 1, 20, 10, {32: 10, 31: "13.7"})
    send("till", "1111", "DI1F29", 2, 15, "13.3", (59, 1))
    ctl("band", "DI1F29", "--low", "13", "--high", "13.5")
    ctl("kill", "--account", "9999")
    client.send("5")
    client.expect("5")
    client.close()
    report(day, "F", 1, 15, 15, {32: 5, 31: "13.7"}, is_heard=False)
    gateway.kill()
    print("next numbers:", client.next_seq, exchange.next_seq)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, stage(Path(folder)) as gateway:
        record(gateway, *sys.argv[1:])
        state = state_of(sys.argv[1])
        state.mkdir()
        for path in (Path(folder) / "state").iterdir():
            print(path.name, path.stat().st_size)
            if path.is_file() and path.suffix == ".journal":
                (state / f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))
