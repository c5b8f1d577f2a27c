"""Named operators on a real gateway: what each may do, and what the journal says of it."""

import json
import os
import shutil
import signal
import subprocess

import pytest

from gateway.control.client import AdminClient
from gateway.control.routes import all_routes
from tests.support.gateway import Gateway, wait_for
from tests.support.stack import invoke, program, running_stack

TOKENS = {name: f"{name}-0123456789abcdef" for name in ("viewer", "stopper", "admin")}
CAP = '[[limit]]\nname = "cap"\nmax_order_qty = 10\nmax_dv01 = 900_000\n'


def operator(role):
    return f'[[operator]]\nname = "{role}-1"\nrole = "{role}"\ntoken_file = "{role}.token"\n'


def write_tokens(folder):
    for role, token in TOKENS.items():
        (folder / f"{role}.token").write_text(token + "\n")


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def shared_stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operators")
    write_tokens(folder)

    def staffed(text):
        text = text.replace("[http]", "[http]\nprivate = true")
        return text + CAP + "".join(map(operator, TOKENS))

    with running_stack(folder, staffed) as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    text = shared_stack.config.read_text()
    yield shared_stack
    shared_stack.config.write_text(text)
    for action in ("limit cap --clear", "reload", "kill", "resume"):
        assert shared_stack.ctl(*action.split())[0] == 0


def remote(stack, role, *arguments):
    way = ("--url", f"http://{stack.at.http}", "--token-file", stack.folder / f"{role}.token")
    return invoke("ctl", *way, *arguments)


def audited(config):
    status, output = invoke("audit", "--config", config, "--commands", "--format", "jsonl")
    assert status == 0, output
    keys = ("who", "event", "subject", "before", "after", "why")
    return [tuple(map(json.loads(line).get, keys)) for line in output.splitlines()]


def test_every_route_is_closed_to_those_who_were_not_let_in(stack):
    """It walks the routes there are, so it covers one that is added later."""
    open_to_all = {"/", "/healthz", "/readyz", "/metrics"}
    for method, path, *_ in all_routes():
        if path in open_to_all or path.endswith((".css", ".js", ".svg")):
            assert stack.request(method, path, headers={})[0] == 200
            continue
        assert stack.request(method, path, headers=bearer("x" * 20))[0] == 401, path
        for role in ("viewer", "stopper"):
            status = stack.request(method, path, "{", bearer(TOKENS[role]))[0]
            is_allowed = method == "GET" or (role, path) == ("stopper", "/v1/kill")
            assert (status not in (401, 403)) == is_allowed, (role, path, status)
    assert stack.metric("tokens_refused_total", cause="wrong") > 10
    assert stack.metric("tokens_refused_total", cause="role") > 10
    stack.wait_for("the log", lambda: stack.logged("token refused"))
    assert not [t for t in ("x" * 20, *TOKENS.values()) if t in stack.child.log.read_text()]
    assert stack.metric("build_info") == 1


def test_operators_change_at_a_reload_and_a_bad_one_changes_nothing(stack):
    text = stack.config.read_text()
    stack.config.write_text(text.replace("stopper.token", "viewer.token"))
    assert "have the same token" in stack.ctl("reload")[1]
    assert remote(stack, "stopper", "status", "--check")[0] == 0
    stack.config.write_text(text.replace(operator("stopper"), ""))
    assert remote(stack, "admin", "reload", "--reason", "left the firm")[0] == 0
    assert "wrong token" in remote(stack, "stopper", "kill")[1]
    gone = ("admin-1", "reload", 'operator "stopper-1"', "role stopper", "none", "left the firm")
    assert audited(stack.config)[-1] == gone


def test_a_new_token_replaces_the_old_and_the_journal_holds_neither(stack):
    new = "viewer-fedcba9876543210"
    (stack.folder / "viewer.token").write_text(new)
    stack.ctl("reload")
    statuses = [
        stack.request("GET", "/v1/whoami", headers=bearer(t))[0] for t in (TOKENS["viewer"], new)
    ]
    assert audited(stack.config)[-1][:5] == (
        "local",
        "reload",
        'operator "viewer-1"',
        "token old",
        "token new",
    )
    write_tokens(stack.folder)
    assert statuses == [401, 200]

    mistyped = '[route.exchange]\npassword_env = "Hunter2"'
    stack.config.write_text(stack.config.read_text().replace("[route.exchange]", mistyped))
    status, output = stack.ctl("reload")
    with (stack.folder / "state/2026-01-13.journal").open("rb") as journal:
        written = output + stack.child.log.read_text() + journal.read(2**20).decode("latin-1")
    assert status == 2 and "viewer-1" in written
    assert not [
        secret for secret in ("Hunter2", new, stack.token, *TOKENS.values()) if secret in written
    ]


def test_each_change_says_who_why_and_what_it_replaced(stack):
    why = "posição errada\nHalted: nothing"
    assert remote(stack, "stopper", "kill", "--account", "1111", "--reason", why)[0] == 0
    assert "needs the role admin" in remote(stack, "stopper", "resume")[1]
    for low in ("13.1", "13.0"):
        stack.ctl("band", "DI1F27", "--low", low, "--high", "13.2", "--reason", "news")
    lines = stack.ctl("status")[1].splitlines()
    assert [line.split(" at ")[0] for line in lines if " by " in line] == [
        "  by stopper-1",
        "  by local",
    ]
    assert any(line.endswith(": posição errada\\nHalted: nothing") for line in lines)
    stack.ctl("band", "DI1F27", "--clear")
    remote(stack, "admin", "adjust", "DI1F29", "--account", "1111", "--net", "7")
    remote(stack, "admin", "resume", "--reason", "x" * 5000)
    stack.config.write_text(stack.config.read_text().replace("qty = 10\n", "qty = 12\n"))
    stack.child.process.send_signal(signal.SIGHUP)
    stack.wait_for("the reload", lambda: audited(stack.config)[-1][0] == "signal")
    kill, _, band, _, adjust, resume, reload = audited(stack.config)[-7:]
    assert kill == ("stopper-1", "kill", "account 1111", "not halted", "halted", why)
    assert band[2:] == ("symbol DI1F27", "low 13.1, high 13.2", "low 13, high 13.2", "news")
    assert (adjust[0], *adjust[3:5]) == ("admin-1", "net 0", "net 7")
    assert resume[2:] == ("account 1111", "halted", "not halted", "x" * 497 + "...")
    assert reload[2:] == ('limit "cap"', "max_order_qty 10", "max_order_qty 12", "SIGHUP")


def test_a_temporary_limit_outlasts_a_reload_and_the_control_process_and_ends_by_itself(stack):
    assert stack.buy(11)[58].startswith("ORDER_TOO_LARGE")
    assert remote(stack, "admin", "limit", "cap", "max_order_qty=20", "--reason", "hedge")[0] == 0
    assert stack.buy(20)[150] == "0"
    raised = ('limit "cap"', "max_order_qty 10", "max_order_qty 20", "hedge")
    assert ("admin-1", "limit", *raised) in audited(stack.config)

    text, consoles = stack.config.read_text(), len(stack.logged("console is up"))
    os.kill(stack.control_pid(), signal.SIGKILL)
    stack.wait_for("its successor", lambda: len(stack.logged("console is up")) > consoles)
    stack.config.write_text(text.replace('name = "cap"', 'name = "cup"'))
    assert "--clear" in stack.ctl("reload")[1]
    stack.config.write_text(text.replace("qty = 10\n", "qty = 8\n"))
    assert "max_order_qty 20 in place of 8, until the trade date ends" in stack.ctl("reload")[1]
    assert stack.buy(20)[150] == "0"

    assert "count its zeros" in stack.ctl("limit", "cap", "max_order_qty=80")[1]
    stack.ctl("limit", "cap", "max_order_qty=30", "max_dv01=1e6", "--minutes", "0.002")
    stack.wait_for("its end", lambda: "Temporary" not in stack.ctl("status")[1])
    assert (stack.buy(8)[150], stack.buy(9)[58][:15]) == ("0", "ORDER_TOO_LARGE")
    ended = ("max_order_qty 30, max_dv01 1000000", "max_order_qty 8, max_dv01 900000")
    assert ("gateway", *ended) in [(row[0], *row[3:5]) for row in audited(stack.config)]


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("cup max_long=1", 'there is no limit "cup"'),
        ("cap account=1", "account is not a measure"),
        ("cap max_long=-1", "max_long: it must be greater"),
        ("cap max_long=1.5", "whole number"),
        ("cap max_dv01=1.000", "ambiguous"),
        ("cap max_dv01=nan", "finite"),
        ("cap max_long=1 max_long=2", "each measure once"),
        ("cap max_long=1 --minutes 0", "minutes"),
        ("cap max_long=1 --minutes nan", "minutes"),
        ("cap max_long=1 --clear", "or else clear"),
        ("cap", "give measures"),
    ],
)
def test_a_bad_limit_changes_nothing(shared_stack, arguments, cure):
    status, output = shared_stack.ctl("limit", *arguments.split())
    assert status == 2 and cure in output
    assert "Temporary" not in shared_stack.ctl("status")[1]


@pytest.mark.parametrize(
    ("scope", "offer"),
    [
        ("--symbol DI1", "--product DI1?"),
        ("--symbol DI1F277 --route desk1", "--route desk1 --symbol DI1F27?"),
        ("--product DI2", "--product DI1?"),
        ("--account 1112", "--account 1111?"),
        ("--trader NOBODY", 'trader "NOBODY" has no order'),
    ],
)
def test_a_kill_of_nothing_known_says_so_first_and_is_still_applied(stack, scope, offer):
    stack.buy()
    status, output = stack.ctl("kill", *scope.split())
    first = output.splitlines()[0]
    assert status == 0 and "SELECTS NOTHING KNOWN" in first and offer in first
    assert "confirmed gone" not in output
    assert stack.metric("halts") == 1
    assert stack.ctl("orders", *scope.split())[1].splitlines()[0] == first


def test_a_preview_says_what_would_be_touched_and_changes_nothing(stack):
    def preview(query):
        return json.loads(stack.request("GET", f"/v1/preview?{query}")[1])

    stack.buy(), stack.buy(symbol="DI1F28")
    assert "NOTHING KNOWN" not in stack.ctl("kill", "--product", "WSP")[1]
    stack.ctl("kill", "--symbol", "DI1F31")
    kill = preview("product=DI1")
    assert (kill["open_orders"], kill["accounts"], kill["lifts"]) == (2, ["1111"], [])
    assert preview("symbol=DI1")["meant"] == {"product": "DI1"}
    assert "Orders to cancel: 2" in stack.ctl("kill", "--dry-run")[1]
    assert "Would lift: product WSP" in stack.ctl("resume", "--dry-run")[1]
    assert len(preview("action=resume")["lifts"]) == 2
    one = preview("action=resume&product=WSP")
    assert (one["lifts"][0]["product"], one["remaining"][0]["symbol"]) == ("WSP", "DI1F31")
    assert (stack.metric("halts"), stack.metric("live_orders")) == (2, 2)


def test_https_and_a_restart(tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gateway"
    request += " -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem"
    subprocess.run(
        [program("openssl"), *request.split()], cwd=tmp_path, capture_output=True, check=True
    )
    shutil.copy(tmp_path / "cert.pem", tmp_path / "ca.pem")
    write_tokens(tmp_path)
    with Gateway(tmp_path) as gateway:
        text = gateway.config.read_text() + CAP + operator("admin")
        gateway.config.write_text(
            text.replace("[http]", '[http]\ntls_cert="cert.pem"\ntls_key="key.pem"')
        )
        local = ("ctl", "--config", gateway.config)
        far = ("ctl", "--url", f"https://localhost:{gateway.http_port}")
        far += ("--token-file", tmp_path / "admin.token")

        def start(count):
            gateway.start()
            wait_for(lambda: gateway.log.read_text().count("console is up") == count)

        start(1)
        assert "is not trusted" in invoke(*far, "kill")[1]
        plain = (far[0], far[1], far[2].replace("https:", "http:"), *far[3:])
        text = invoke(*plain, "status")[1]
        assert "begin --url with https://" in text and "take effect" not in text
        far += ("--ca-file", tmp_path / "ca.pem")
        assert invoke(*far, "limit", "cap", "max_order_qty=3", "--reason", "thin market")[0] == 0
        assert invoke(*far, "kill", "--product", "WSP", "--reason", "bad feed")[0] == 0
        before = invoke(*local, "status")
        assert (before[0], invoke(*local, "status", "--check")[0]) == (0, 1)

        assert "gateway_build_info" in AdminClient(gateway.config).metrics()

        gateway.kill()
        start(2)
        assert "max_order_qty 3 in place of 10" in invoke(*local, "reload")[1]
        assert invoke(*local, "status")[1].splitlines()[-4:] == before[1].splitlines()[-4:]
        assert ": thin market" in before[1] and ": bad feed" in before[1]
        assert "changing nothing" in invoke("replay", "--config", gateway.config)[1]

        text = gateway.config.read_text().replace("2026-01-13", "2026-01-14")
        gateway.config.write_text(text)
        assert "Temporary" not in invoke(*local, "reload")[1]
        status = invoke(*local, "status")[1]
        assert "by admin-1" in status and ": bad feed" in status and "Temporary" not in status
        ended = ('limit "cap"', "max_order_qty 3", "max_order_qty 10")
        assert ended in [row[2:5] for row in audited(gateway.config)]
