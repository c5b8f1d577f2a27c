"""`gateway send`."""

import contextlib
import re
import sys
import time
from enum import IntEnum
from pathlib import Path

import click
from prometheus_client.parser import text_string_to_metric_families

from gateway.cli.check import NegativesAreArguments
from gateway.config import Route, load_config
from gateway.control.client import AdminClient, NotDoneError
from gateway.errors import InputError
from gateway.logs import printable
from gateway.staging.stand_in import SessionError, StandIn
from gateway.staging.wire import Fields, Message, timestamp

PREFIX = "SEND-"  # Of the ClOrdID, by which a later run knows such an order from the client's.
PATIENCE_SECONDS = 10
FILLS_SECONDS = 0.5  # Fills that are made at once follow the acknowledgement within this.
ROLES = {"trader": 36, "firm": 7, "location": 54}
EVENTS = {"0": "accepted", "4": "cancelled", "8": "refused", "C": "expired", "F": "filled"}
CONNECTED = ("logged_on", "logging_out", "awaiting_logon")
ENDED = ("2", "4", "8", "C")  # OrdStatus.


class Exit(IntEnum):
    ACCEPTED = 0
    REFUSED = 1
    NOT_SENT = 3
    IN_DOUBT = 4


@click.command(cls=NegativesAreArguments)
@click.argument("symbol")
@click.argument("side", type=click.Choice(["buy", "sell"], case_sensitive=False))
@click.argument("quantity", metavar="QTY")
@click.argument("price")
@click.option("--config", "path", type=Path, required=True, metavar="FILE")
@click.option("--route", "name", metavar="NAME", help="Needed if there are several.")
@click.option("--account", metavar="ACCOUNT", help="By default the route's first, if it lists any.")
@click.option("--trader", metavar="ID", help="The party with role 36.")
@click.option("--firm", metavar="ID", help="The party with role 7.")
@click.option("--location", metavar="ID", help="The party with role 54.")
@click.option("--cancel", is_flag=True, help="Cancel what is left of the order before leaving.")
@click.option("--force", is_flag=True, help="Go on, though the client has orders or held reports.")
def command(
    symbol: str,
    side: str,
    quantity: str,
    price: str,
    path: Path,
    name: str | None,
    account: str | None,
    cancel: bool,
    force: bool,
    **parties: str | None,
) -> None:
    """Send one real limit order as a route's client, and print what comes back.

    Exits with 0 if it is accepted, 1 if it is refused, 3 if it was not sent, and 4 if something
    is in doubt. The client must be logged out. Its sequence numbers are put back afterwards.
    """
    route = _route(path, name)
    account = account or (route.accounts[0] if route.accounts else None)
    order: Fields = [(1, account and _spelt("--account", account)), (453, len(ROLES))]
    for party, role in ROLES.items():
        given = _spelt(f"--{party}", parties[party] or route.exchange.sender_comp_id)
        order += [(448, given), (447, "D"), (452, role)]
    order += [(55, _spelt("SYMBOL", symbol)), (54, 1 if side == "buy" else 2)]
    order.append((38, _spelt("QTY", quantity, r"[1-9][0-9]{0,8}", "digits alone, such as 5")))
    price = _spelt("PRICE", price, r"-?[0-9]{1,9}(\.[0-9]{1,9})?", "a number such as 13.250")
    try:
        visit = Visit(AdminClient(path), route)
        visit.check(force)
        sys.exit(visit.run(order, price, cancel))
    except (NotDoneError, SessionError) as error:
        _warn(f"not sent: {error}")
        sys.exit(Exit.NOT_SENT)


class Visit:
    """One stay on the client's session, after which the client finds it as it left it."""

    def __init__(self, admin: AdminClient, route: Route) -> None:
        self.admin, self.route = admin, route
        self.before = admin.get("sequence", route=route.name, peer="client")
        self.id = f"{PREFIX}{time.time_ns() // 1000}"
        self.outcome = Exit.NOT_SENT
        self.working = False
        self.overheard = 0  # Messages that were meant for the client.

    def check(self, force: bool) -> None:
        name = self.route.name
        if self.before["state"] in CONNECTED:
            raise NotDoneError(f"the client of {name} is connected: log it out first")
        if self.admin.get("sequence", route=name, peer="exchange")["state"] != "logged_on":
            raise NotDoneError(f"{name} is not logged on to the exchange: see `ctl status`")
        orders = self.admin.get("orders", route=name)
        ours = sum(row["cl_ord_id"].startswith(PREFIX) for row in orders["orders"])
        harms = []
        if held := self._held():
            harms.append(f"{held} held reports would come here, and not to the client of {name}")
        if theirs := orders["total"] - ours:
            harms.append(
                f"the client of {name} has {theirs} live orders, whose reports would come here"
                " and whose cancel on disconnect would be disturbed"
            )
        if harms and not force:
            raise NotDoneError(f"{'; '.join(harms)}. Let the client log on first, or give --force")
        for harm in harms:
            _warn(f"warning: {harm}")

    def _held(self) -> int:
        for family in text_string_to_metric_families(self.admin.metrics()):
            for sample in family.samples if family.name == "gateway_held_reports" else ():
                if sample.labels["route"] == self.route.name:
                    return int(sample.value)
        raise NotDoneError("the gateway did not say whether it holds reports for the client")

    def run(self, order: Fields, price: str, cancel: bool) -> Exit:
        session = StandIn(self.route.client, self.before["incoming"])
        try:
            session.log_on(PATIENCE_SECONDS)
            self.outcome = Exit.IN_DOUBT
            self._trade(session, order, price, cancel)
            session.send("5", [])
            self._listen(session, PATIENCE_SECONDS, "5")
        except SessionError as error:
            _warn(f"not sent: {error}" if self.outcome == Exit.NOT_SENT else f"error: {error}")
        finally:
            session.close()
            if session.answered:  # Else no number was used, and the client may be the reason.
                self._put_back()
        if self.working and self.route.cancel_on_disconnect:
            click.echo(f"{self.id} is now cancelled by the route's cancel_on_disconnect")
        elif self.working:
            click.echo(f"{self.id} is still working. Its later reports go to the route's client")
        return Exit.IN_DOUBT if cancel and self.working else self.outcome

    def _trade(self, session: StandIn, order: Fields, price: str, cancel: bool) -> None:
        order = [*order, (60, timestamp(time.time_ns()))]
        session.send("D", [(11, self.id), *order, (40, 2), (44, price)])
        click.echo(f"sent {self.id} on {self.route.name}")
        self._listen(session, PATIENCE_SECONDS, "answer")
        if self.outcome == Exit.IN_DOUBT:
            _warn(f"no answer in {PATIENCE_SECONDS} seconds, so it may be live: see `ctl orders`")
        elif self.outcome == Exit.ACCEPTED:
            self._listen(session, FILLS_SECONDS, None)
        if cancel and self.working:
            session.send("F", [(11, f"{self.id}-C"), (41, self.id), *order])
            self._listen(session, PATIENCE_SECONDS, "end")

    def _listen(self, session: StandIn, seconds: float, until: str | None) -> None:
        """Until the order's `answer`, its `end`, or the Logout, `5`; else for the whole time."""
        for message in session.receive(seconds):
            if message[35] == "5" and until == "5":
                return
            if message[35] == "5":
                raise SessionError(f"the gateway logged out: {message.get(58)}")
            if message[35] == "1":
                session.send("0", [(112, message[112])])
            elif message[35] not in ("0", "2", "4"):
                self._note(message)
            if until == "answer" and self.outcome != Exit.IN_DOUBT:
                return
            if until == "end" and (not self.working or message[35] in ("3", "9", "j")):
                return

    def _note(self, message: Message) -> None:
        rejected = int(message.get(45) or 0) if message[35] in ("3", "j") else 0
        is_reject = rejected > self.before["incoming"]
        if not is_reject and not (message.get(11) or "").startswith(self.id):
            self.overheard += 1
            click.echo(printable(f"for the client: {message!r}"))
            return
        click.echo(printable(_described(message)))
        if self.outcome == Exit.IN_DOUBT:
            refused = is_reject or message.get(150) == "8"
            self.outcome = Exit.REFUSED if refused else Exit.ACCEPTED
        if message[35] == "8" and message.get(442) != "2":  # A leg's status is not the order's.
            self.working = message.get(39) not in ENDED

    def _put_back(self) -> None:
        """If the client's messages came here, the gap is left, so that it asks for them again."""
        numbers = {"incoming": self.before["incoming"]}
        if self.overheard:
            _warn(
                f"warning: {self.overheard} of these messages belonged to the client. It gets them"
                " by a resend at its next Logon, unless that resets the sequence numbers"
            )
        else:
            numbers["outgoing"] = self.before["outgoing"]
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:  # The gateway may not yet have seen the connection end.
            try:
                self.admin.post("sequence", route=self.route.name, peer="client", **numbers)
                break
            except NotDoneError as error:
                if time.monotonic() > deadline:
                    flags = " ".join(f"--{key} {value}" for key, value in numbers.items())
                    _warn(
                        f"error: the client's sequence numbers were not put back ({error}). If it"
                        f" cannot log on, run `ctl sequence {self.route.name} client {flags}`"
                    )
                    self.outcome = Exit.IN_DOUBT
                    return
                time.sleep(0.1)
        with contextlib.suppress(NotDoneError):  # So that a run that follows at once sees them.
            while time.monotonic() < deadline:
                shown = self.admin.get("sequence", route=self.route.name, peer="client")
                if numbers.items() <= shown.items() and shown["state"] not in CONNECTED:
                    return
                time.sleep(0.02)


def _route(path: Path, name: str | None) -> Route:
    routes = load_config(path).routes
    chosen = [route for route in routes if name in (None, route.name)]
    if len(chosen) != 1:
        names = ", ".join(route.name for route in routes) or "none"
        raise InputError(f"give --route, with one of the configuration's routes: {names}")
    return chosen[0]


def _spelt(what: str, text: str, pattern: str = "[ -~]{1,50}", cure: str = "plain ASCII") -> str:
    if not re.fullmatch(pattern, text.strip()):
        raise InputError(f"{what} cannot be {text.strip()!r}: write {cure}")
    return text.strip()


def _described(message: Message) -> str:
    if message[35] != "8":
        return f"{'cancel refused' if message[35] == '9' else 'refused'}: {message.get(58)}"
    event = EVENTS.get(message.get(150) or "", f"report of type {message.get(150)}")
    if event == "refused":
        return f"refused: {message.get(58)}"
    if event == "filled":
        return f"filled {message.get(32)} {message.get(55)} at {message.get(31)}"
    return f"{event}: OrderID {message.get(37)}, {message.get(151)} left"


def _warn(text: str) -> None:
    click.echo(printable(text), err=True)
