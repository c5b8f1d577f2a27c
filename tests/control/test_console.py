"""The console in a real browser, on a real gateway. The tests are one day's story, in order."""

import json
import signal
from contextlib import closing
from decimal import Decimal

import pytest

from gateway.staging.demo.desk import Desk, Ticket
from tests.support.browser import open_page
from tests.support.stack import program, running_stack

MARKUP = "<img src=x onerror=alert(1)>"
OPERATORS = "".join(
    f'\n[[operator]]\nname = "{role}-1"\nrole = "{role}"\ntoken_file = "{role}.token"\n'
    for role in ("viewer", "stopper")
)
LOSS = '\n[[limit]]\nname = "stop"\nsymbol = "DI1F30"\nper = "account"\nmax_loss = 1000\n'


def token_of(role):
    return f"{role}-0123456789abcdef0123456789"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    program("chromium")
    folder = tmp_path_factory.mktemp("console")

    def with_operators(text):
        for role in ("viewer", "stopper"):
            (folder / f"{role}.token").touch(0o600)
            (folder / f"{role}.token").write_text(token_of(role))
        rows = (folder / "settlements.csv").read_text().splitlines(True)
        (folder / "settlements.csv").write_text("".join(r for r in rows if "PTAX" not in r))
        return text + OPERATORS + LOSS

    with running_stack(folder, with_operators) as stack:
        yield stack


@pytest.fixture(scope="module")
def page(stack):
    with open_page(f"http://{stack.at.http}/", stack.folder / "profile") as page:
        stack.wait_for("the first view", lambda: page.text("#state") == "Ready")
        yield page


@pytest.fixture
def sees(stack, page):
    def sees(selector, text):
        stack.wait_for(f"{text!r} in {selector}", lambda: text in page.text(selector))

    return sees


@pytest.fixture
def sign_in(page, sees):
    def sign_in(token, name):
        if page.text("#person") != "Sign in":
            page.click("#person")
        page.click("#person")
        page.write(token)
        page.press("Enter")
        sees("#person", name)

    return sign_in


def halts(stack):
    return json.loads(stack.request("GET", "/v1/status")[1])["halts"]


def test_it_shows_the_risk_and_a_symbol_stays_text(stack, page, sees):
    stack.buy(500)
    stack.buy(10, "DI1F28", "13.100")
    stack.desk.new(Ticket("sell", 4, "DI1F29", Decimal("13.500")))
    stack.ctl("adjust", "DI1F29", "--account", "1111", "--net", "-30")
    stack.buy(price="14.331")
    stack.buy(symbol=MARKUP)
    sees("#refusals tbody tr:first-child", MARKUP)
    assert "DI1F27 14.331 is above 14.330" in page.text("#refusals tr:last-child:has(td)")
    sees("#positions tbody tr", "DI1F29\t\N{MINUS SIGN}30")
    fullest = page.text("#limits tbody tr").split()
    assert fullest[-6:] == ["account", "1111", "long", "480", "2,000", "24%"]
    assert page.count("#orders tbody tr") == 3
    assert page.text("#sessions tbody tr").split("\t") == ["desk1 client", "● logged on", "7", "7"]
    for name in ("Parse, check, journal and rewrite", "With the socket's read and write"):
        sees("#percentiles", f"{name}\tthis run\t5\t≤")
    assert (page.count("#ladder .reach"), page.count("#ladder .sold")) == (3, 1)
    tips = page.evaluate("[...document.querySelectorAll('#curve title')].map(t => t.textContent)")
    assert "DI1F27: 12.6 to 14.33 (market_data)" in tips

    page.click("#refusals button")
    sees("#story", f"new, refused {MARKUP}")
    page.press("Escape")
    assert page.count("img") == 0
    requests = [e for e in page.events if e["method"] == "Network.requestWillBeSent"]
    urls = {event["params"]["request"]["url"] for event in requests}
    assert all(url.startswith((f"http://{stack.at.http}/", "data:")) for url in urls)
    complaints = ("Runtime.exceptionThrown", "Log.entryAdded")
    errors = [e for e in page.events if e["method"] in complaints and "verbose" not in str(e)]
    assert errors == []


def test_the_keyboard_finds_an_order_and_keeps_its_place_through_a_refresh(stack, page, sees):
    ticket = Ticket("buy", 600, "DI1F27", Decimal("13.000"))
    stack.desk.replace(order := stack.buy(), ticket)
    sees("#refusals", "ORDER_TOO_LARGE")
    page.evaluate("document.querySelector('#orders').focus()")
    page.press("Tab")
    focused = page.text(":focus")
    stack.buy(symbol="AGAIN")
    sees("#refusals", "AGAIN")
    assert page.text("#orders button:focus") == focused != ""

    page.press("/")
    page.write("di1f27")
    page.press("Enter")
    sees("#results", "Live orders of symbol DI1F27*")
    assert "replace buy 600 at 13.000\tORDER_TOO_LARGE" in page.text("#results")
    page.press("Escape")
    page.type("#search input", order[11])
    page.press("Enter")
    sees("#story", "DI1F27 quantity 600 is above 500")
    steps = page.evaluate("[...document.querySelectorAll('#story b')].map(b => b.textContent)")
    assert steps == ["new, accepted", "acknowledged", "replace, refused", "cancel reject"]
    page.press("Escape")


def test_a_kill_from_a_phone_shows_what_it_will_touch_and_who_gave_it(stack, page, sees):
    page.resize(390, 844)
    page.click("#kill")
    page.type("[name=symbol]", "DI1")
    page.type("[name=token]", "a guess")
    page.click("#go")
    sees("#outcome", "Not done: wrong token")
    page.type("[name=token]", token_of("stopper"))
    page.click("#go")
    sees("#preview", "Perhaps you meant product DI1")

    page.type("[name=symbol]", "DI1F27")
    assert (page.text("#go"), page.text("#preview")) == ("Review", "")
    page.type("[name=reason]", MARKUP)
    page.click("#go")
    sees("#preview", "cancels 2 open orders")
    assert (page.text("#go"), halts(stack)) == ("Kill symbol DI1F27", [])
    page.click("#go")
    sees("#notices", "Halted: symbol DI1F27. None of its orders is open.")
    assert "Set by stopper-1 at " in page.text("#notices")
    assert MARKUP in page.text("#notices")
    assert stack.buy()[58].startswith("KILLED")
    assert (page.text("#state"), page.count("#notices button, img")) == ("Partly halted", 0)
    too_wide = (
        "[...document.querySelectorAll('html, .scroll')].filter(e => e.scrollWidth > e.clientWidth)"
    )
    assert page.evaluate(f"{too_wide}.map(e => e.id)") == []
    page.resize(1280, 860)


def test_a_resume_lifts_several_halts_only_when_that_is_ticked(stack, page, sees, sign_in):
    sign_in(stack.token, "local (admin)")
    stack.ctl("kill")
    sees("#notices", "Halted: everything")
    page.click("#notices li:last-child button")
    sees("#preview", "Yes, lift all 2 halts")
    page.press("Enter")
    page.click("#go")
    assert page.count("#preview input:invalid") == 1
    page.click("#preview input")
    stack.ctl("kill", "--account", "1111")  # It has not been shown, so it must not be lifted.
    page.click("#go")
    sees("#preview", "Yes, lift all 3 halts")
    assert len(halts(stack)) == 3
    page.click("#preview input")
    page.click("#go")
    sees("#state", "Ready")
    assert stack.buy()[150] == "0"


def test_an_admin_changes_a_limit_for_the_day_and_ends_an_override(stack, page, sees):
    sees("#limits tbody tr", "short")
    page.click("#limits button")
    page.write("40")
    page.type("[name=reason]", "a quiet day")
    page.press("Enter")
    sees("#notices", "max_short is 40 in place of 2000")
    sees("#limits tbody tr", "75%")
    assert "a quiet day" in page.text("#notices")
    stack.ctl("band", "DI1F27", "--low", "12.9", "--high", "13.9")
    for text in ("by override", "max_short"):
        sees("#notices", text)
        page.click("#notices li:last-child button")
        page.press("Enter")
        stack.wait_for("its end", lambda text=text: text not in page.text("main"))


def test_a_loss_halts_and_is_resumed_only_under_a_higher_limit(stack, page, sees):
    """The page must show the API's figure, which tests/watch works out."""
    with closing(Desk(stack.at.exchange, "FIRM2", "OE101", heartbeat=0)) as stranger:
        for side, other, price in ("buy", "sell", "13.400"), ("sell", "buy", "13.200"):
            stack.desk.new(Ticket(side, 10, "DI1F30", Decimal(price)))
            stranger.new(Ticket(other, 10, "DI1F30", Decimal(price)))
    sees("#notices", "Set by gateway at ")
    loss = -round(Decimal(json.loads(stack.request("GET", "/v1/profit")[1])["profit"]))
    assert loss > 1000
    sees("#figures", f"\N{MINUS SIGN}{loss:,}")
    sees("#positions", f"DI1F30\t0\t\t\t0\t\N{MINUS SIGN}{loss:,}")
    sees("#limits tbody tr", f"stop account 1111\tloss\t{loss:,}\t1,000")
    page.click("#notices button")
    sees("#preview", "Raise the limit first")
    page.press("Escape")
    page.click("#limits button")
    page.write("900000")
    page.type("[name=reason]", "agreed")
    page.press("Enter")
    sees("#notices", "max_loss is 900000")
    page.click("#notices button")
    sees("#preview", "Lifts the halt of account 1111, symbol DI1F30")
    page.press("Enter")
    sees("#state", "Ready")


def test_one_account_is_shown_alone_and_its_position_is_corrected(stack, page, sees):
    stack.ctl("adjust", "WSPH26", "--account", "2222", "--net", "5")
    sees("#account", "2222")
    page.evaluate("document.querySelector('#account').focus()")
    page.press("2")
    sees("#orders", "No live order")
    sees("#figures", "unknown\n1 not valued")  # The fixture took out the dollar's price.
    assert "Not valued: WSP has no value in reais" in page.text("#positions")
    assert (page.count("#positions tbody tr"), page.text("#refusals")) == (1, "None lately.")
    page.click("#positions button")
    page.write("0")
    page.type("[name=reason]", "a slip")
    page.press("Enter")
    sees("#positions", "No position")
    page.evaluate("document.querySelector('#account').focus()")
    page.press("Home")
    sees("#orders", "DI1F27")


def test_a_viewer_sees_a_problem_with_its_cure_and_no_button(stack, page, sees, sign_in):
    text = stack.config.read_text()
    stack.config.write_text("nonsense")
    stack.request("POST", "/v1/reload")
    sign_in(token_of("viewer"), "viewer-1")
    sees("#problems", "correct it and run ctl reload")
    assert page.count("#kill:not([hidden]), #limits button") == 0
    stack.config.write_text(text)
    stack.ctl("reload")
    sees("#state", "Ready")


def test_it_says_when_it_has_lost_contact(stack, page):
    stack.child.process.send_signal(signal.SIGSTOP)
    try:
        stack.wait_for("the warning", lambda: page.text("#state") == "No contact")
        assert "out of date" in page.text("#contact")
        stack.wait_for("the probe", lambda: stack.request("GET", "/healthz")[0] == 503)
        assert stack.metric("order_process_heartbeat_age_seconds") > 5  # A scrape asks nothing.
        assert "has not responded" in stack.ctl("status")[1]
    finally:
        stack.child.process.send_signal(signal.SIGCONT)
    stack.wait_for("contact", lambda: page.text("#state") == "Ready")
    assert page.text("#contact") == ""


def test_a_private_console_shows_nothing_without_a_token(tmp_path, page, sees, sign_in):
    with running_stack(tmp_path, lambda t: t.replace("[http]", "[http]\nprivate = true")) as other:
        page.call("Page.navigate", url=f"http://{other.at.http}/")
        other.buy()
        sees("#state", "Private")
        assert "DI1F27" not in page.evaluate("document.body.textContent")
        assert other.request("GET", "/console/search?text=1111", headers={})[0] == 401
        sign_in(other.token, "local")
        sees("#orders", "DI1F27")
        assert other.metric("tokens_refused_total") == 2  # The page asked once, and then waited.
