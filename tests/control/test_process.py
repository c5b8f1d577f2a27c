"""The control process of a real gateway: ctl, the admin API, metrics and logs."""

import json
import os
import signal
import socket

import pytest

from gateway.control.client import AdminClient, NotDoneError
from tests.support.stack import invoke, run, running_stack, sample

SMALL_ORDERS = '[[limit]]\nname = "small"\nmax_order_qty = 2\n'


@pytest.fixture(scope="module")
def shared_stack(tmp_path_factory):
    with running_stack(tmp_path_factory.mktemp("control"), routes=2) as stack:
        yield stack


@pytest.fixture
def stack(shared_stack):
    """Each test leaves the gateway with its first files, and no order or halt."""
    files = shared_stack.config, shared_stack.folder / "settlements.csv"
    texts = {path: path.read_text() for path in files}
    yield shared_stack
    for path, text in texts.items():
        path.write_text(text)
    assert [shared_stack.ctl(action)[0] for action in ("reload", "kill", "resume")] == [0, 0, 0]


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_verdicts_are_counted_timed_and_logged(stack):
    def counts():
        return [
            stack.metric("orders_total", route="desk1", verdict="accepted"),
            stack.metric("orders_total", verdict="rejected", reason="PRICE_BELOW_LIMIT"),
            stack.metric("order_latency_seconds_count", verdict="accepted"),
            stack.metric("order_latency_seconds_count", verdict="rejected"),
            stack.metric("decision_seconds_count"),
        ]

    expected = [count + added for count, added in zip(counts(), (2, 1, 2, 1, 3), strict=True)]
    stack.buy(500), stack.buy(100)
    refusal = stack.buy(price="12.599")
    stack.wait_for("the counts", lambda: counts() == expected)
    assert 0 < stack.metric("decision_seconds_sum") < stack.metric("order_latency_seconds_sum")
    stack.wait_for("limit use", lambda: stack.metric("limit_use_ratio", measure="long") == 0.3)
    assert stack.metric("live_orders") == 2
    stack.wait_for("the log", lambda: refusal[11] in str(stack.logged("order refused")))
    line = stack.logged("order refused")[-1]
    assert (line["route"], line["account"], line["symbol"]) == ("desk1", "1111", "DI1F27")
    assert f"{line['reason']}: {line['detail']}" == refusal[58]
    peers = {line["peer"] for line in stack.logged("logged on")}
    assert peers == {"client", "exchange", "market_data"}
    assert stack.token not in stack.child.log.read_text()


def test_a_storm_of_refusals_is_summed_up_in_the_log(stack):
    def shown_and_left_out():
        shown = [line for line in stack.logged("order refused") if line.get("symbol") == "NOPE"]
        return len(shown), sum(line["count"] for line in stack.logged("lines left out"))

    for _ in range(200):
        stack.buy(symbol="NOPE")
    stack.wait_for("the sum", lambda: sum(shown_and_left_out()) == 200)
    assert shown_and_left_out()[0] < 200
    assert "NOPE" not in stack.request("GET", "/metrics")[1]


def test_ctl_lists_orders_and_positions(stack):
    order = stack.buy(7, price="13.005")
    status, output = stack.ctl("orders", "--account", "1111")
    row = f"desk1 1111 DI1F27 {order[11]} buy 7 0 7 13.005 working"
    assert (status, output.splitlines()[1].split()) == (0, row.split())
    assert "0 of 0 live orders" in stack.ctl("orders", "--account", "2222")[1]
    [position] = json.loads(stack.ctl("--json", "positions")[1])["positions"]
    assert (position["net"], position["open_buy"]) == (0, 7)


def test_a_kill_works_while_the_configuration_is_broken(stack):
    stack.buy(), stack.buy(symbol="DI1F28")
    append(stack.config, "[[limit")
    gone = "Halted: symbol DI1F27. All its orders are confirmed gone\n"
    assert stack.ctl("kill", "--symbol", "DI1F27") == (0, gone)
    assert stack.buy()[58].startswith("KILLED")
    assert "1 of 1 live orders" in stack.ctl("orders")[1]
    assert gone in stack.ctl("status")[1]
    nothing = (
        "NOTHING WAS LIFTED: no halt that this can lift was given with --account 1111, spelt so"
    )
    assert stack.ctl("resume", "--account", "1111") == (0, f"{nothing}\n{gone}")
    closing = "--symbol", "DI1F27", "--account", "1111"
    assert "a kill of symbol DI1F27 is still" in stack.ctl("kill", "--reduce-only", *closing)[1]
    lifted = "Lifted: reduce-only on account 1111, symbol DI1F27"
    assert stack.ctl("resume", *closing) == (0, f"{lifted}\n{gone}")
    assert stack.ctl("resume") == (0, "Nothing is halted\n")


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("kill --route nope", "there is no route 'nope': use one of desk1"),
        ("kill --account 1111 --account 2222", "run one command for each"),
        ("kill --account 11*", "give one name in full"),
        ("kill --account \udcff", "ASCII"),
        ("kill --config gateway.toml", "before the action"),
        ("band DI1* --low 1 --high 2", "give one name in full"),
        ("band DI1F27 --low 13,1 --high 14", "with a decimal point"),
    ],
    ids=ascii,
)
def test_a_command_that_would_not_do_what_it_says_is_refused(stack, arguments, cure):
    status, output = stack.ctl(*arguments.split())
    assert status == 2 and cure in output
    assert stack.metric("halts") == stack.metric("bands", source="override") == 0


def test_a_kill_that_finds_no_order_warns(stack):
    stack.buy()
    assert "no order was open" in stack.ctl("kill", "--symbol", "DI1")[1]
    assert "warning" not in stack.ctl("kill", "--symbol", "DI1*")[1]


def test_a_kill_that_the_exchange_has_not_confirmed_exits_with_1(stack):
    stack.buy()
    stack.exchange.process.send_signal(signal.SIGSTOP)
    try:
        status, output = stack.ctl("kill", "--wait", "0.1")
        assert (status, stack.metric("halted_open_orders")) == (1, 1)
        assert "Orders not yet confirmed gone: 1" in output
    finally:
        stack.exchange.process.send_signal(signal.SIGCONT)


def test_an_override_applies_until_it_is_cleared(stack):
    status, output = stack.ctl("band", "DI1F27", "--low", "13.1", "--high", "13.2")
    assert (status, output.splitlines()[1].split()[:4]) == (
        0,
        ["DI1F27", "13.1", "13.2", "override"],
    )
    assert stack.buy()[58].startswith("PRICE_BELOW_LIMIT")
    assert stack.metric("bands", source="override") == 1
    assert "Override: DI1F27 13.1 to 13.2" in stack.ctl("status")[1]
    stack.ctl("band", "DI1F27", "--clear")
    assert stack.buy()[150] == "0"
    assert stack.metric("bands", source="override") == 0


def test_pushed_limits_are_compared_with_the_tables_while_they_last(stack):
    assert stack.metric("band_comparisons") == 35  # DI1 and WSP; OC1's table is approximate.
    assert stack.metric("band_mismatches") == 0
    push = ("market", "DI1F27", "--low", "13.1", "--high", "13.2", "--last", "13.15")
    assert "market_data  13.15" in stack.ctl(*push)[1]
    assert stack.metric("band_mismatches") == 1
    assert "differ from the rule tables: DI1F27" in stack.ctl("status")[1]
    stack.ctl(*push, "--lifetime", "0.05")
    stack.wait_for("the expiry", lambda: stack.metric("band_mismatches") == 0)
    assert stack.buy()[150] == "0"


def test_a_bad_reload_changes_nothing_and_sighup_applies_a_good_one(stack):
    good = stack.config.read_text() + SMALL_ORDERS
    stack.config.write_text(good + "max_lung = 1")
    status, output = stack.ctl("reload")
    assert status == 2
    number = good.splitlines().count("[[limit]]")
    assert f"limit[{number}].max_lung: unknown key: did you mean max_long?" in output
    assert (stack.buy()[150], stack.metric("reload_ok")) == ("0", 0)
    stack.config.write_text(good)
    stack.child.process.send_signal(signal.SIGHUP)
    stack.wait_for("the reload", lambda: stack.metric("reload_ok") == 1)
    assert stack.buy()[58].startswith("ORDER_TOO_LARGE")


def test_a_reload_warns_of_the_limits_that_it_doubts(stack):
    good = stack.config.read_text()
    append(stack.config, '[[limit]]\nname = "rates"\nproduct = "DL1"\nmax_dv01 = 50.000\n')
    status, output = stack.ctl("reload")
    assert status == 0
    assert 'warning: The limit "rates" selects nothing' in output
    assert "max_dv01 = 50.000, which is taken as 50 reais" in output and "Write 50_000" in output
    assert stack.metric("problems", kind="limit_ambiguous") == 1
    stack.config.write_text(good + "[[limit]]\nmax_dv01 = 50.25\ncollar_points = 1.125\n")
    assert "warning" not in stack.ctl("reload")[1]
    assert stack.metric("problems", kind="limit_ambiguous") == 0


def test_a_route_that_the_gateway_lacks_is_named_with_its_likely_cause(shared_stack):
    with pytest.raises(NotDoneError, match=r"has no /v1/later\. If it runs an earlier release"):
        AdminClient(shared_stack.config).get("later")


def test_a_changed_file_is_picked_up_by_itself(stack):
    append(stack.folder / "settlements.csv", "2026-01-13,WINJ26,,100000,200000\n")
    stack.wait_for("the band", lambda: "published" in stack.ctl("band", "WINJ26")[1])
    assert stack.buy(symbol="WINJ26", price="200005")[58].startswith("PRICE_ABOVE_LIMIT")


def test_orders_outlive_the_control_process_and_its_successor_keeps_the_configuration(stack):
    append(stack.config, SMALL_ORDERS)
    stack.ctl("reload")
    stack.config.write_text(stack.config.read_text().replace("qty = 2", "qty = 3"))
    first = stack.control_pid()
    os.kill(first, signal.SIGKILL)
    while len(stack.logged("console is up")) < 2:
        assert stack.buy(3)[58].startswith("ORDER_TOO_LARGE")
    assert stack.buy(2)[150] == "0"
    assert stack.control_pid() != first
    loads = len(stack.logged("command applied"))
    stack.wait_for("its reading of the files", lambda: stack.metric("band_comparisons"))
    assert stack.buy(3)[58].startswith("ORDER_TOO_LARGE")
    stack.ctl("reload")
    assert stack.buy(3)[150] == "0"
    stack.wait_for("the log", lambda: "operator" in str(stack.logged("command applied")[loads:]))
    # Orders would wait while the order process read the tables that it already has.
    assert "watcher" not in str(stack.logged("command applied")[loads:])
    assert stack.request("GET", "/readyz") == (200, "ok\n")


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer "}, {"Authorization": "é"}])
def test_the_admin_api_needs_the_token(stack, headers):
    for method, target in (("POST", "/v1/kill"), ("GET", "/v1/orders"), ("POST", "/%761/kill")):
        assert stack.request(method, target, headers=headers)[0] == 401
    assert stack.metric("halts") == 0


def test_the_console_answers_only_under_a_loopback_name(stack):
    assert stack.request("GET", "/console/view", headers={"Host": "localhost:1"})[0] == 200
    for host in ("desk.test", "localhost:x"):
        assert stack.request("GET", "/console/view", headers={"Host": host})[0] == 403


def test_a_malformed_request_does_not_bring_its_token_into_the_log(stack):
    with socket.create_connection(stack.at.http, timeout=30) as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {stack.token}\r\n\r\n".encode())
        assert b" 400 " in connection.recv(4096)
    later = stack.buy(price="12.599")
    stack.wait_for("the log", lambda: later[11] in str(stack.logged("order refused")))
    assert stack.token not in stack.child.log.read_text()


@pytest.mark.parametrize(
    ("target", "body", "status", "error"),
    [
        ("kill", '{"acount": "1"}', 400, "acount"),
        ("kill", '{"account": "1", "account": "2"}', 400, "one request for each"),
        ("kill", '{"account": ""}', 400, "account"),
        ("kill", '{"account": null}', 400, "account"),
        ("kill", '{"symbol": "di1f27"}', 400, "DI1F27"),
        ("kill?account=1", "", 400, "in the body"),
        ("kill", "[", 400, "JSON"),
        ("kill", " " * 5000, 413, "Too Large"),
        ("band", '{"symbol": "A", "low": 1}', 400, "both low and high"),
        ("band", '{"symbol": "A", "low": 2, "high": 1}', 400, "low 2 is above high 1"),
        ("band", '{"symbol": "A", "low": "NaN", "high": 1}', 400, "finite"),
        ("market", '{"symbol": "A", "last": "1e30"}', 400, "less than"),
        ("market", '{"symbol": "A", "last": "1.0000001"}', 400, "6 decimal places"),
        ("market", '{"symbol": "A"}', 400, "at least one"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_changes_nothing(stack, target, body, status, error):
    answer = stack.request("POST", f"/v1/{target}", body)
    assert answer[0] == status
    assert error in json.loads(answer[1])["error"]
    assert stack.metric("halts") == 0


def test_the_matching_simulator_takes_a_load_too(stack):
    options = ("--route=desk2", "--rate=200", "--seconds=0.5", "--max-refused=0")
    result = run("load", "--config", stack.config, *options)
    assert result.returncode == 0, result.stdout


def test_it_makes_way_follows_the_trade_date_and_never_outlives_the_order_process(tmp_path):
    """One story, since it leaves the gateway of no use to another test."""
    cpus = os.sched_getaffinity(0)

    def pinned_without_feed(text):
        text = text.replace("[engine]", f"[engine]\ncpu = {max(cpus)}")
        return text.partition("# Optional. It brings")[0]

    with running_stack(tmp_path, pinned_without_feed) as stack:
        control = stack.control_pid()
        assert os.sched_getaffinity(control) == (cpus - {max(cpus)} or cpus)
        assert os.getpriority(os.PRIO_PROCESS, control) >= 10

        stack.buy(symbol="NOPE")
        stack.desk.close()
        stack.exchange.process.terminate()
        down = (503, "Not logged on to the exchange: desk1\n")
        stack.wait_for("the probe", lambda: stack.request("GET", "/readyz") == down)
        assert stack.request("GET", "/healthz")[0] == 200

        stack.config.write_text(stack.config.read_text().replace("2026-01-13", "2026-01-14"))
        assert stack.ctl("reload")[1].startswith("Reloaded for 2026-01-14")
        assert "No symbol has a band for 2026-01-14" in stack.request("GET", "/readyz")[1]
        assert json.loads(stack.request("GET", "/console/view")[1])["refusals"] == []
        assert stack.metric("orders_total", reason="UNKNOWN_SYMBOL") == 1

        (tmp_path / "state/2026-01-14.journal").unlink()
        stack.wait_for("the complaint", lambda: stack.logged("journal not readable"))
        assert (stack.ctl("kill")[0], stack.metric("halts")) == (0, 1)
        assert len(stack.logged("console is up")) == 1

        with socket.create_connection(stack.at.http, timeout=30) as connection:
            connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert connection.recv(4096).endswith(b"ok\n")
            stack.child.process.kill()
            assert connection.recv(4096) == b""


def test_a_busy_http_port_stops_the_start(tmp_path):
    config, at = sample(tmp_path)
    with socket.create_server(at.http):
        result = run("run", "--config", config)
    assert result.returncode == 2
    assert f"http.listen: cannot listen on {at.http}: Address already in use" in result.stderr


def test_check_refuses_a_core_that_is_not_there(tmp_path):
    config, _ = sample(tmp_path)
    missing = 9999
    config.write_text(config.read_text().replace("[engine]", f"[engine]\ncpu = {missing}"))
    status, output = invoke("run", "--config", config, "--check")
    assert (status, "engine.cpu: there is no core 9999" in output) == (2, True)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_check_accepts_a_core_that_other_programs_are_kept_off(tmp_path):
    """As by `isolcpus`, which leaves it out of what every process inherits."""
    config, _ = sample(tmp_path)
    cpus = os.sched_getaffinity(0)
    config.write_text(config.read_text().replace("[engine]", f"[engine]\ncpu = {max(cpus)}"))
    os.sched_setaffinity(0, others := cpus - {max(cpus)})
    try:
        assert invoke("run", "--config", config, "--check")[0] == 0
        assert os.sched_getaffinity(0) == others
    finally:
        os.sched_setaffinity(0, cpus)


def test_check_reads_everything_and_starts_nothing(tmp_path):
    config, _ = sample(tmp_path)
    check = ("run", "--config", config, "--check")
    status, output = invoke(*check)
    assert (status, (tmp_path / "state").exists()) == (0, False)
    assert "symbols with a band: 50" in output
    append(tmp_path / "settlements.csv", "2026-01-12,DI1F40,thirteen,,\n")
    status, output = invoke(*check)
    assert status == 2
    assert "settlements.csv, line" in output
    config.write_text(config.read_text().replace('# password_env = "B3', 'password_env = "UNSET'))
    assert "UNSET_PASSWORD holds no password" in invoke(*check)[1]
