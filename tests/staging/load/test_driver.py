"""The generator against a scripted target, which misbehaves in each way that it must notice."""

import random
import threading
import time
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal

import pytest
from hdrh.histogram import HdrHistogram

from gateway.config import Address
from gateway.errors import InputError
from gateway.staging.load import driver
from gateway.staging.load.plan import Plan, Target, ladders_of
from gateway.staging.load.report import build_report, describe
from gateway.staging.load.tally import LONGEST_NS, Times, histogram
from gateway.staging.sample import sample_bands
from tests.support import wire
from tests.support.gateway import SocketPeer, listener, port_of

BANDS = sample_bands(date(2026, 1, 13))
EXEC_TYPES = {"D": "0", "G": "5", "F": "4"}


def is_sound(request):
    band = BANDS.get(request[55])
    if not band or request[38] == "0":
        return False
    price = Decimal(request[44] or band.low)
    return band.low <= price <= band.high and price % band.tick == 0


def accept(peer, request):
    status = EXEC_TYPES[request.type]
    order_id = {37: request[37] or f"O-{request[11]}"}
    peer.send("8", wire.report(request, peer.next_seq, status, status, 1, changes=order_id))


def refuse(peer, request, text="WRONG: it is"):
    peer.send("8", wire.report(request, peer.next_seq, "8", "8", 0, changes={58: text}))


def behave(peer, request):
    (accept if is_sound(request) else refuse)(peer, request)


@contextmanager
def target(answer, logon="A"):
    def serve():
        peer = SocketPeer("GATEWAY", "DESK")
        peer.attach(server.accept()[0])
        with peer.sock, suppress(OSError):
            peer.expect("A")
            peer.send(logon, [(98, 0), (108, 30), (58, "wrong password")])
            while (request := peer.receive()) and request.type != "5":
                seen.append(request)
                answer(peer, request)
            peer.send("5")

    seen = []
    with listener() as server:
        thread = threading.Thread(target=serve)
        thread.start()
        yield (
            Target("a", Address("127.0.0.1", port_of(server)), "DESK", "GATEWAY", ("7",), None),
            seen,
        )
        thread.join()


def load(answer, rate=1000, seconds=0.3, patience=30, on_progress=lambda sent: None, **most):
    with target(answer) as (at, seen):
        plan = Plan([at], ladders_of(BANDS.values()), rate, seconds, 0.3, 0.1, 0, patience)
        tally = driver.run(plan, on_progress)
    return build_report(plan, tally, most, 0), seen


def on_request(number, misbehave):
    return lambda peer, request: (misbehave if request[34] == str(number) else behave)(
        peer, request
    )


def test_a_sound_target_passes_and_is_left_with_no_order():
    report, seen = load(behave, seconds=1)
    assert report["failures"] == [] and report["left_open"] == 0
    assert report["sent"] == len(seen) and report["latency_us"]["all"]["count"] == 1000
    assert len({request[11] for request in seen}) == len(seen)
    bad = [request for request in seen if not is_sound(request)]
    assert 70 < len(bad) == report["mix"]["bad"] == report["latency_us"]["refused"]["count"] < 130
    types = [request.type for request in seen]
    assert types.count("G") == report["mix"]["replace"] > 0
    assert types.count("F") == types.count("D") - len(bad)
    good = [request for request in seen if request[44] and is_sound(request)]
    assert all((Decimal(r[44]) < BANDS[r[55]].reference) == (r[54] == "1") for r in good)
    assert HdrHistogram.decode(report["histogram_ns"]).get_total_count() == 1000


@pytest.mark.parametrize(
    ("answer", "failure"),
    [
        (on_request(50, lambda peer, request: None), "1 requests got no answer"),
        (on_request(50, lambda *both: (behave(*both), behave(*both))), "1 answers were repeated"),
        (accept, "bad orders were accepted"),
        (refuse, "good requests were refused"),
        (on_request(50, lambda peer, request: peer.close()), "the connection was closed"),
        (on_request(50, lambda peer, request: peer.send("0", [], {34: 999})), "message 999 came"),
        (on_request(50, lambda peer, request: peer.sock.sendall(b"junk")), "garbled"),
    ],
)
def test_each_fault_fails_the_run(answer, failure):
    report, _ = load(answer, seconds=0.1, patience=1)
    assert failure in report["failures"][0]


def test_a_session_reject_is_an_answer():
    def throttle(peer, request):
        peer.send("j", [(45, request[34]), (372, request.type), (380, 0), (58, "Slow\x1b down")])

    report, _ = load(throttle, seconds=0.05)
    assert report["unanswered"] == report["surplus_answers"] == 0
    assert report["good_refused"] == {"Slow\\x1b down": report["mix"]["new"]}


def test_a_stall_of_the_target_counts_for_every_request_that_was_due_in_it():
    """A closed loop would record one slow request, and a median near zero."""

    def stall(peer, request):
        time.sleep(1)
        behave(peer, request)

    report, _ = load(on_request(2, stall), seconds=0.5, p50=700_000)
    assert report["latency_us"]["all"]["p50"] > 740_000
    assert not report["generator"]["was_bottleneck"]
    assert report["failures"][0].startswith("p50 is")


def test_a_stall_of_the_generator_is_owned_up_to():
    report, _ = load(behave, rate=200, seconds=0.8, on_progress=lambda sent: time.sleep(0.45))
    assert report["generator"]["was_bottleneck"]
    assert any("itself the bottleneck" in line for line in describe(report))


def said_of(added_us, through, direct):
    report, _ = load(behave, rate=200, seconds=0.05)
    row = report["latency_us"]["accepted"]
    report["latency_us"]["accepted"] = row | {"count": through}
    report["baseline"] = {"direct_us": row | {"count": direct}, "added_us": added_us}
    return "\n".join(describe(report))


def test_noise_is_not_reported_as_time_that_the_gateway_saves():
    said = said_of({"p50": 55.0, "p90": -1372.0, "p99": 0.0}, 1000, 1000)
    assert "The gateway adds 55 µs at p50\n" in said and "At p90, p99 noise hides" in said
    assert "needs more" not in said


def test_a_percentile_of_a_few_requests_is_not_charged_to_the_gateway():
    added = {"p50": 55.0, "p90": 80.0, "p99": 2696.0}
    said = said_of(added, 5000, 999)
    assert "adds 55 µs at p50, 80 µs at p90\n" in said and "requests (1,000 at p99)" in said
    said = said_of(added, 1, 5000)
    assert "The gateway adds" not in said and "(20 at p50, 100 at p90, 1,000 at p99)" in said


def test_a_refused_logon_is_explained():
    with target(behave, logon="5") as (at, _), pytest.raises(InputError, match="wrong password"):
        driver.run(Plan([at], [], 1, 1, 0, 0, 0))


def test_times_give_the_histogram_that_the_library_would_have():
    draw, times, direct = random.Random(1), Times(), HdrHistogram(1, LONGEST_NS, 3)
    for _ in range(5000):
        time_ns = int(10 ** draw.uniform(0, 11))
        times.add(time_ns)
        direct.record_value(time_ns)
    assert histogram(times).encode() == direct.encode()
