"""Real gateways and a real etcd. Each test is one long story, because a start is costly."""

import json
import os
import signal
from datetime import date

import pytest

from tests.support.firm import (
    FIRM,
    LIMIT,
    STATE,
    Firm,
    Member,
    allowed,
    buy,
    ctl,
    firm_of,
    problems,
    report,
    wait_for_firm,
    wait_for_members,
)
from tests.support.gateway import wait_for
from tests.support.network import private_network
from tests.support.pair import Pair
from tests.support.stack import invoke

ACCOUNT = {"account": "1111"}


@pytest.fixture
def firm(tmp_path):
    with Firm(tmp_path, ["rates", "macro"]) as firm:
        yield firm.start()


def refused(result, status, text):
    assert result[0] == status and text in result[1], result


def test_shares_and_kills_through_an_outage_a_restart_and_a_loss_of_keys(firm):
    rates, macro = firm.members
    assert buy(rates, 1) == "POSITION_LIMIT" and problems(rates) == {"firm_no_share"}
    checked = invoke("check", "--config", rates.config, "DI1F27", "buy", 1, "13.750")
    refused(checked, 0, "against the whole firm's figures")
    refused(ctl(rates, "share", "al", "rates=50"), 2, 'no member has a limit "al"')
    refused(ctl(rates, "share", "all", "rate=50"), 2, "use one of macro, rates")
    refused(ctl(rates, "share", "all", "rates=50", "macro=50.01"), 2, "add up to 100.01%")
    refused(ctl(rates, "share", "all", "rates=5", "rates=6"), 2, "more than once")
    refused(ctl(rates, "share", "all", "rates=-5", "macro=105"), 2, "shares: rates")
    refused(ctl(rates, "kill", "--firm", "--route", "desk1"), 2, "route")
    assert ctl(rates, "share", "all", "rates=33.35", "macro=66.65")[0] == 0
    assert [buy(rates, 334), buy(macro, 667)] == ["POSITION_LIMIT"] * 2
    order = buy(macro, 666)
    assert order[38] == "666" and problems(rates) == problems(macro) == set()

    # A share falls at once, and the other rises only when the use fits.
    refused(ctl(rates, "share", "all", "rates=80", "macro=20", "--wait", 0), 1, "waits for macro")
    wait_for_members(macro, 2)
    assert (allowed(rates), allowed(macro)) == (333, 200)
    assert problems(macro) == {"firm_share_waiting", "firm_share_exceeded"}

    # One kill cancels on the other gateway, and is not done until B3 says so.
    result = ctl(rates, "kill", "--firm", "--account", "1111", "--wait", 1, "--reason", "a drill")
    refused(result, 1, "still open on macro")
    assert "Confirmed by: macro, rates" in result[1]
    report(macro, order, "4", 0, macro.exchange.expect("F"))
    wait_for_firm(rates, shares={"all": 80}, halts=[ACCOUNT])
    assert "resume --firm" in ctl(macro, "resume")[1]
    assert buy(rates, 1) == buy(macro, 1) == "KILLED"
    assert ctl(macro, "resume", "--firm")[0] == 0
    audit = invoke("audit", "--config", macro.config, "--commands")[1]
    assert "a drill" in audit and "-> percent 20," in audit and "local on rates" in audit, audit

    # An outage stops no trading. A kill then halts one gateway, and reaches the other later.
    firm.etcd.kill()
    macro.wait_for_problem("firm_out_of_touch", "etcd is down")
    assert macro.status()["etcd"] == "down" and macro.get("/readyz")[0] == 200
    assert "gateway_firm_in_touch 0.0" in macro.get("/metrics")[1]
    refused(ctl(rates, "share", "all", "rates=100"), 1, "needs etcd")
    refused(ctl(rates, "kill", "--firm", "--wait", 0), 1, "not confirmed by macro")
    assert buy(rates, 1) == "KILLED" and buy(macro, 200)[38] == "200"
    rates.kill()
    rates.set_day(date(2026, 1, 14))
    rates.start().wait_for_problem("firm_out_of_touch")
    assert (firm_of(rates)["halts"], allowed(rates)) == ([{}], 800)
    firm.etcd.start()
    macro.exchange.expect("F")
    wait_for_members(rates, 2)

    # With the keys lost and a member away, the halt stays, and nobody takes that member's share.
    macro.kill()
    firm.etcd.delete(STATE)
    rates.wait_for_problem("firm_shares_lost")
    assert (firm_of(rates)["halts"], allowed(rates)) == ([{}], 800)
    refused(ctl(rates, "share", "all", "rates=100", "--wait", 0), 1, "waits for macro")
    assert allowed(rates) == 800
    assert ctl(rates, "retire", "macro")[0] == 0
    wait_for_firm(rates, shares={"all": 100}, halts=[{}])
    assert problems(rates) == set()


@pytest.mark.soak
def test_a_member_that_was_away_a_twin_and_files_that_differ(firm, tmp_path):
    rates, macro = firm.members
    assert ctl(rates, "share", "all", "rates=50", "macro=50")[0] == 0
    refused(ctl(rates, "retire", "macro"), 1, "macro is running")

    # One file cannot raise the firm's limit, and nor can a temporary change.
    rates.edit("max_long = 1000", "max_long = 2000")
    assert ctl(rates, "reload")[0] == 0
    macro.wait_for_problem("firm_limits_differ", "rates")
    refused(ctl(rates, "limit", "all", "max_long=501"), 2, "share")
    assert allowed(rates) == 500
    assert ctl(rates, "limit", "all", "max_long=400")[0] == 0
    assert (allowed(rates), allowed(macro)) == (400, 500)
    assert ctl(rates, "limit", "all", "--clear")[0] == 0
    macro.edit("max_long = 1000", "max_long = 2000")
    assert ctl(macro, "reload")[0] == 0
    wait_for(lambda: allowed(rates) == allowed(macro) == 1000)

    macro.kill()
    status, text = ctl(rates, "--json", "kill", "--firm", "--reduce-only", "--wait", 0)
    reply = json.loads(text.splitlines()[0])
    assert (status, reply["confirmed"], reply["unconfirmed"]) == (1, ["rates"], ["macro"])
    assert problems(rates) == {"firm_unconfirmed"}
    assert buy(macro.start().log_on(), 1) == "REDUCE_ONLY"

    with Member(tmp_path / "twin", "macro", macro.door) as twin:
        twin.start().wait_for_problem("firm_member_twice")
        assert (firm_of(twin)["halts"], allowed(twin)) == ([{"reduce_only": True}], 0)

    # A frozen etcd is merely silent, and a control process may die with a kill still untold.
    firm.etcd.freeze()
    refused(ctl(rates, "kill", "--firm", "--account", "7", "--wait", 0), 1, "confirmed by macro")
    macro.wait_for_problem("firm_out_of_touch", "no answer in time")
    os.kill(rates.control_pid(), signal.SIGKILL)
    firm.etcd.thaw()
    wait_for_firm(macro, halts=[{"reduce_only": True}, {"account": "7"}])

    firm.etcd.put(STATE, '{"format": 2}')
    macro.wait_for_problem("firm_out_of_touch", "cannot read")
    assert buy(macro, 1) == "REDUCE_ONLY" and allowed(macro) == 1000

    macro.kill()
    macro.edit(FIRM.format("macro") + LIMIT.replace("1000", "2000"), "")
    macro.start()
    wait_for(lambda: macro.get("/healthz")[0] == 200)
    refused(ctl(macro, "kill", "--firm"), 2, "no [firm]")
    assert ctl(macro, "resume", "--firm") == (0, "Nothing is halted\n")


def test_a_take_over_keeps_the_firms_halts_and_shares(tmp_path):
    with Pair(tmp_path, more=FIRM.format("rates") + LIMIT) as pair:
        leader, standby = pair.start().in_step()
        wait_for_members(leader, 1)
        assert ctl(leader, "share", "all", "rates=25")[0] == 0
        assert ctl(leader, "kill", "--firm", "--account", "1111")[0] == 0
        refused(ctl(standby, "resume", "--firm"), 1, "standby")
        leader.kill()
        standby.wait_until(role="leader")
        assert (firm_of(standby)["halts"], allowed(standby)) == ([ACCOUNT], 250)
        assert ctl(standby, "resume", "--firm")[0] == 0
        assert ctl(standby, "share", "all", "rates=75")[0] == 0
        assert (firm_of(standby)["halts"], allowed(standby)) == ([], 750)
        assert problems(standby) == set()


@pytest.mark.soak
def test_a_member_cut_from_etcd_keeps_its_share_and_gets_the_kill_when_it_is_back(tmp_path):
    with private_network() as network, Firm(tmp_path, ["rates", "macro"]) as firm:
        rates, macro = firm.start().members
        assert ctl(rates, "share", "all", "rates=40", "macro=60")[0] == 0
        network.cut(macro.door)
        macro.wait_for_problem("firm_out_of_touch")
        refused(ctl(rates, "share", "all", "rates=90", "macro=10", "--wait", 0), 1, "macro")
        order = buy(macro, 600)
        assert (order[38], buy(rates, 401)) == ("600", "POSITION_LIMIT")
        refused(ctl(rates, "kill", "--firm", "--wait", 0), 1, "not confirmed by macro")

        network.mend()
        cancel = macro.exchange.expect("F")
        assert buy(macro, 1) == "KILLED" and allowed(rates) == 400
        report(macro, order, "4", 0, cancel)
        wait_for_firm(rates, shares={"all": 90})
        assert allowed(macro) == 100
