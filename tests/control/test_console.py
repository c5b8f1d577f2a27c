"""The console in a real browser, on a real gateway."""

import signal

import pytest

from tests.support.browser import open_page
from tests.support.stack import program, running_stack

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    program("chromium")
    with running_stack(tmp_path_factory.mktemp("console")) as stack:
        yield stack


@pytest.fixture(scope="module")
def page(stack):
    with open_page(f"http://{stack.at.http}/", stack.folder / "profile") as page:
        stack.wait_for("the first view", lambda: page.text("#state") == "Ready")
        yield page


def test_it_shows_the_gateway_live_and_a_symbol_stays_text(stack, page):
    stack.buy(500)
    stack.buy(price="14.331")
    stack.buy(symbol=MARKUP)
    stack.wait_for("the refusals", lambda: page.count("#refusals tr") == 2)
    stack.wait_for("the limit's use", lambda: "25%" in page.text("#limits"))
    assert MARKUP in page.text("#refusals tr:first-child")
    assert page.count("img") == 0
    assert "DI1F27 14.331 is above 14.330" in page.text("#refusals tr:last-child")
    assert page.text("#sessions").split("\t") == ["desk1", *["● logged on"] * 2, "1", "1", "2"]
    assert page.text("#percentiles tr:last-child").startswith("Since the start\t3\t≤")
    tips = page.evaluate("[...document.querySelectorAll('#curve title')].map(t => t.textContent)")
    assert "DI1F27: 12.6 to 14.33 (market_data)" in tips
    assert tips[0].startswith("DI1G26")

    requests = [e for e in page.events if e["method"] == "Network.requestWillBeSent"]
    urls = {event["params"]["request"]["url"] for event in requests}
    assert all(url.startswith((f"http://{stack.at.http}/", "data:")) for url in urls)
    complaints = ("Runtime.exceptionThrown", "Log.entryAdded")
    errors = [e for e in page.events if e["method"] in complaints and "verbose" not in str(e)]
    assert errors == []


def test_kill_and_resume_need_the_token_and_a_confirmation(stack, page):
    page.click("#kill")
    page.type("[name=token]", stack.token)
    page.click("#back")
    page.click("#kill")
    page.type("[name=account]", "1111")
    page.type("[name=token]", "a guess")
    assert page.text("#go") == "Kill account 1111"
    page.click("#go")
    stack.wait_for("the refusal", lambda: "wrong token" in page.text("#outcome"))
    assert stack.metric("halts") == 0

    page.type("[name=token]", stack.token)
    page.click("#go")
    gone = "Halted: account 1111. All its orders are confirmed gone."
    stack.wait_for("the halt", lambda: gone in page.text("#notices"))
    assert page.text("#state") == "Halted"
    assert stack.buy()[58].startswith("KILLED")

    page.click("#resume")
    page.type("[name=token]", stack.token)
    page.click("#go")
    stack.wait_for("the resume", lambda: page.text("#state") == "Ready")
    assert stack.buy()[150] == "0"

    page.click("#kill")
    page.type("[name=symbol]", "DI1")
    page.type("[name=token]", stack.token)
    page.click("#go")
    stack.wait_for("the caveat", lambda: "no order was open" in page.text("#outcome"))
    stack.ctl("resume")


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
