"""Nanoseconds a message with no sockets. Each contender gets one message for each Python call."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import openpit
import quickfix
import simplefix
from openpit.param import AccountId, Price, Quantity, Side, TradeAmount
from openpit.pretrade import policies

from benchmarks import workload
from benchmarks.cores import DRIVER_CPU, PROXY_CPU, pinned
from benchmarks.report import Results, Target, progress
from benchmarks.wire import Driver
from gateway.b3.bands import load_bands
from gateway.config import parse_config
from gateway.core.restore import Capacities
from gateway.risk.codes import Reason
from gateway.tables.build import build_tables
from tests.support.rig import Rig, route

BATCH = 250  # Orders that are live at once; and a millisecond passes between batches.
ROUNDS = 45
ACCEPT, REJECT = "gateway, accept", "gateway, reject"
OPENPIT, SIMPLEFIX = "OpenPit, one check", "simplefix, parse"
PARSE, REUSED = "QuickFIX, parse", "QuickFIX, parse into one reused message"
TARGETS = (
    *(Target("ns", ours, OPENPIT, at_most=1.0) for ours in (ACCEPT, REJECT)),
    *(
        Target("ns", theirs, ours, at_least=times)
        for theirs, times in ((PARSE, 5), (REUSED, 5), (SIMPLEFIX, 100))
        for ours in (ACCEPT, REJECT)
    ),
)


def per_message(handle: Callable[[bytes], object], messages: list) -> float:
    start = time.perf_counter_ns()
    for message in messages:
        handle(message)
    return (time.perf_counter_ns() - start) / len(messages)


@contextmanager
def gateway_core(folder: Path) -> Iterator[Rig]:
    """The core as `gateway run` sets it up: default capacities, every check, the journal."""
    folder.mkdir()
    (folder / "reference.csv").write_text(workload.reference_csv())
    day = date.fromisoformat(workload.TRADE_DATE)
    config = parse_config(f'state_dir = "."\n{workload.LIMIT}', folder / "gateway.toml")
    tables = build_tables(config, day, load_bands([folder / "reference.csv"], day), ())
    routes = [route(accounts=["1111"], require_limit=True, max_order_age_ns=120 * 10**9)]
    parts = {name: tables[name] for name in ("instruments", "limits")}
    rig = Rig(folder, Capacities(), routes=routes, **parts)
    rig.client.comp_id, rig.exchange.gateway_comp_id = "DESK1", "FIRM1"
    rig.client.session.configure("GATEWAY", "DESK1")
    rig.exchange.session.configure("FIRM1", "B3", heartbeat_seconds=30)
    journal = rig.log_on().core.day.journal
    journal.keeping = True
    with pinned(DRIVER_CPU):
        keeper = threading.Thread(target=journal.keep_ahead)
        keeper.start()
    try:
        yield rig
    finally:
        journal.keeping = False
        keeper.join()
        rig.close()


def trade(rig: Rig, session: workload.Session, count: int, outcome: str) -> tuple[float, float]:
    """The mean time of an order, and of a report."""
    order_ns = report_ns = 0.0
    verdicts = rig.counters.read()["routes"]["desk1"]["verdicts"]
    for _ in range(count // BATCH):
        orders, reports = session.script(BATCH, outcome, rig.now_ns)
        order_ns += per_message(rig.client.session.feed, orders)
        report_ns += per_message(rig.exchange.session.feed, reports) if reports else 0
        rig.client.session.take(), rig.exchange.session.take()
        rig.advance(0.001)
    after = rig.counters.read()["routes"]["desk1"]["verdicts"]
    wanted = (Reason.PRICE_ABOVE_LIMIT, Reason.PRICE_BELOW_LIMIT)
    wanted = wanted if outcome == "refused" else (Reason.ACCEPT,)
    if sum(after[reason] - verdicts[reason] for reason in wanted) != count:
        raise RuntimeError(f"not every order was {outcome}: {after}")
    return order_ns * BATCH / count, report_ns * BATCH / count


def simplefix_parser() -> Callable[[bytes], object]:
    parser = simplefix.FixParser()

    def parse(message: bytes) -> object:
        parser.append_buffer(message)
        return parser.get_message()

    return parse


def openpit_ns(count: int) -> float:
    limit = policies.OrderSizeLimit(max_quantity=Quantity("1000"))
    barrier = policies.OrderSizeBrokerBarrier(limit=limit)
    policy = policies.build_order_size_limit().broker_barrier(barrier)
    engine = openpit.Engine.builder().no_sync().builtin(policy).build()
    operation = openpit.OrderOperation(
        instrument=openpit.Instrument("DI1F27", "BRL"),
        account_id=AccountId.from_int(1111),
        side=Side.BUY,
        trade_amount=TradeAmount.quantity("100"),
        price=Price("13.5"),
    )
    order = openpit.Order(operation=operation)
    if not engine.execute_pre_trade(order).ok:
        raise RuntimeError("OpenPit refused the order")
    return per_message(engine.execute_pre_trade, [order] * count)


def one_round(rig: Rig, session: workload.Session) -> dict[str, float]:
    """It is short, because a shared machine's speed changes from second to second."""
    orders, _ = workload.Session().script(4 * BATCH)
    texts = [message.decode() for message in orders]
    accept_ns, report_ns = trade(rig, session, len(orders), "cancelled")
    reject_ns, _ = trade(rig, session, len(orders), "refused")
    return {
        ACCEPT: accept_ns,
        REJECT: reject_ns,
        "gateway, report": report_ns,
        OPENPIT: openpit_ns(len(orders)),
        PARSE: per_message(quickfix.Message, texts),
        REUSED: per_message(quickfix.Message().setString, texts),
        SIMPLEFIX: per_message(simplefix_parser(), orders[:100]),
    }


def measure(results: Results, driver: Driver, folder: Path, rounds: int, scale: float) -> None:
    results.begin("In process, for each message")
    with pinned(PROXY_CPU), gateway_core(folder / "core") as rig:
        session = workload.Session()
        one_round(rig, session)  # Each contender's first calls are slower.
        for _ in progress(range(rounds), "in process"):
            for name, time_ns in one_round(rig, session).items():
                results.add(name, "ns", time_ns)
