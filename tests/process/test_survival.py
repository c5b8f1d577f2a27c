"""A full disk, a disk that fails, and the change of trade date, through a real process."""

import resource
import signal
import subprocess
from itertools import count

import pytest

from gateway.journal import files
from gateway.journal.codes import MIB, Ending
from tests.support import wire
from tests.support.gateway import BUSY, REFERENCE, Gateway, wait_for

FAILING_DISK = """
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>
int msync(void *at, size_t size, int flags) {
    if (access(getenv("DISK_FAILS_WHILE"), F_OK)) return syscall(SYS_msync, at, size, flags);
    errno = EIO;
    return -1;
}
"""


@pytest.fixture
def small_disk(tmp_path):
    """Whether state_dir is a disk of 100 MB, nearly two thirds full. Mounting needs root."""
    state = tmp_path / "state"
    state.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", state]
    if subprocess.run(command, capture_output=True).returncode:
        yield False
        return
    (state / "ballast").write_bytes(bytes(64 * MIB))
    yield True
    subprocess.run(["umount", "--lazy", state], check=True)


def is_accepted(gateway, id):
    gateway.client.send("D", wire.bid(id, {58: "x" * 15_000}))
    gateway.client.send("1", [(112, id)])
    if (answer := gateway.client.receive()).type == "0":
        return gateway.exchange.expect("D")
    assert (answer.reason, gateway.client.expect("0")[112]) == ("JOURNAL_UNAVAILABLE", str(id))
    return None


def test_a_full_disk_refuses_orders_passes_cancels_and_recovers(tmp_path, small_disk):
    """Without a disk to fill, a limit on the size of files does the same to the journal."""
    _, unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    with Gateway(tmp_path).start() as gateway:
        if not small_disk:
            resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (36 * MIB, unlimited))
        first = is_accepted(gateway.log_on(), "FIRST")
        assert not all(is_accepted(gateway, id) for id in range(1000))
        gateway.client.send("F", wire.bid("C", {41: "FIRST"}))
        gateway.exchange.expect("F")
        gateway.exchange.send("8", wire.report(first, "E1", 4, 4, 0))
        assert gateway.client.expect("8")[150] == "4"
        if small_disk:
            (tmp_path / "state/ballast").unlink()
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        ids = count(1000)
        wait_for(lambda: is_accepted(gateway, next(ids)), "orders to pass again")
    assert files.verify(tmp_path / "state/2026-01-13.journal")[1] == Ending.CLEAN


def test_in_sync_mode_nothing_is_sent_that_is_not_on_the_disk(tmp_path):
    shim, failing = tmp_path / "disk.so", tmp_path / "failing"
    command = ["cc", "-shared", "-fPIC", "-o", shim, "-xc", "-"]
    subprocess.run(command, input=FAILING_DISK, text=True, check=True)
    with Gateway(tmp_path, top="[journal]\nsync = true") as gateway:
        gateway.start(LD_PRELOAD=str(shim), DISK_FAILS_WHILE=str(failing)).log_on()
        gateway.client.send("D", wire.bid("A"))
        gateway.exchange.expect("D")
        failing.touch()
        gateway.client.send("D", wire.bid("B"))
        assert gateway.exchange.receive() is None
        wait_for(lambda: "could not be written to the disk" in gateway.log.read_text())


@pytest.mark.parametrize("engine", ["", BUSY])
def test_the_trade_date_changes_without_a_restart(tmp_path, engine):
    limit = '[[limit]]\nsymbol = "DI1F27"\nmax_long = 25'
    with Gateway(tmp_path, top=limit, engine=engine).start() as gateway:
        client, exchange = gateway.log_on().client, gateway.exchange
        client.send("D", wire.bid("GOOD-TILL", {59: 1}))
        client.send("D", wire.bid("DAY"))
        good_till, day = exchange.expect("D"), exchange.expect("D")
        exchange.send("8", wire.report(good_till, "E1", 0, 0, 10))
        client.expect("8")
        client.send("5")
        client.expect("5")
        exchange.send("8", wire.report(day, "E2", "F", 1, 6, 4, {32: 4}))
        exchange.synchronise()

        reference = REFERENCE.replace("01-12", "01-13").replace("13.750", "15.750")
        (tmp_path / "reference.csv").write_text(reference)
        gateway.config.write_text(gateway.config.read_text().replace("01-13", "01-14"))
        gateway.process.send_signal(signal.SIGHUP)
        exchange.expect("5")
        exchange.send("5")

        client.next_seq = exchange.next_seq = 1
        assert gateway.accept()[34] == "1"
        exchange.send("A", wire.LOGON)
        exchange.synchronise()
        gateway.connect().send("A", wire.LOGON)
        assert (client.expect("A")[34], client.expect("8")[17]) == ("1", "E2")
        ended = client.expect("8")  # B3's expiry of its six open lots was never heard.
        assert (ended[11], ended[151]) == ("DAY", "0")
        assert gateway.ctl("adjust", "DI1F27", "--account=1111", "--net=4").returncode == 0
        client.send("D", wire.bid("OLD-BAND"))
        assert client.expect("8").reason == "PRICE_BELOW_LIMIT"
        client.send(
            "D", wire.bid("TOO-MANY", {38: 12, 44: "15.75"})
        )  # 4 filled, and 10 still open.
        assert client.expect("8").reason == "POSITION_LIMIT"
        client.send("D", wire.bid("FITS", {38: 11, 44: "15.75"}))
        assert exchange.expect("D")[11] == "FITS"
    assert [path.stem for path in files.journals(tmp_path / "state")] == [
        "2026-01-13",
        "2026-01-14",
    ]
