"""Every history of Logons up to a depth, against a count of wrong passwords that B3 might keep."""

from datetime import date, datetime

import pytest

from gateway.b3.calendar import SAO_PAULO
from gateway.b3.hours import Hours, Schedule
from gateway.core.logon_policy import Call, Cause, Failure, Hold, Standing, cause_of

SECOND = 10**9
MONDAY, TUESDAY = date(2026, 1, 19), date(2026, 1, 20)
NEW = Standing().on_day(MONDAY)
# B3 may have counted a wrong password behind these. None is a crash before the answer.
COUNTED = [Cause.PASSWORD, Cause.UNANSWERED, Cause.REFUSED, None]
HARMLESS = [Cause.CLOSED, Cause.IN_USE, Cause.OUR_NUMBER]


def call(mark="a", seconds=0, is_trading=True):
    return Call(mark, seconds * SECOND, 30, is_trading)


def fail(standing, cause, at):
    standing = standing.calling(at)
    sent = standing.numbers()
    failure = Failure(cause=cause or Cause.UNANSWERED, address="", detail="", comp_ids="")
    failure = failure.but(sent=sent and sent[1])
    return standing.refused(failure) if cause else standing


def reachable(start, marks, causes):
    """Each standing that the gateway can reach unaided or by reloads, and B3's count by then.

    Time is left out by letting every wait pass, so the states are few and all can be visited.
    """
    seen, unvisited = set(), [(start, 0)]
    while unvisited:
        standing, count = state = unvisited.pop()
        if state in seen:
            continue
        seen.add(state)
        assert count < 5, standing
        unvisited += [(standing.but(permit="reload"), count), (standing.on_day(TUESDAY), count)]
        for mark in marks:
            if standing.hold(call(mark, 1000)) is None:
                for cause in causes:
                    after = fail(standing, cause, call(mark)).but(failure=None)
                    after = after.but(failures=min(after.failures, 4))
                    unvisited.append((after, count + (cause in COUNTED)))
    return seen


@pytest.mark.parametrize("start", [NEW, NEW.calling(call("old")).accepted()])
def test_passwords_that_never_worked_stop_short_of_five(start):
    assert max(count for _, count in reachable(start, "ab", COUNTED + HARMLESS)) == 4


def test_a_password_that_b3_has_come_to_refuse_stops_short_of_five():
    denied = fail(NEW.calling(call()).accepted(), Cause.PASSWORD, call())
    assert max(count for _, count in reachable(denied, "a", COUNTED + HARMLESS)) + 1 <= 4


def test_yesterdays_password_stops_short_of_five_once_b3_refuses_it_without_a_reason():
    refused = fail(NEW.calling(call()).accepted().on_day(TUESDAY), Cause.REFUSED, call())
    assert max(count for _, count in reachable(refused, "a", COUNTED + HARMLESS)) + 1 == 4


def test_a_night_of_refusals_without_a_reason_leaves_yesterdays_password_its_morning():
    standing, sent = NEW.calling(call()).accepted().on_day(TUESDAY), 0
    for seconds in range(0, 9 * 3600, 100):
        if not standing.hold(at := call(seconds=seconds, is_trading=False)):
            standing, sent = fail(standing, Cause.REFUSED, at), sent + 1
    morning = call(seconds=9 * 3600)
    assert (sent, standing.hold(morning)) == (3, None)
    assert standing.calling(morning).accepted().strikes == 0


@pytest.mark.parametrize(
    ("day", "cause"),
    [(MONDAY, Cause.REFUSED)]
    + [(day, cause) for day in (MONDAY, TUESDAY) for cause in (Cause.UNANSWERED, None, *HARMLESS)],
)
def test_a_password_that_has_worked_is_never_given_up(day, cause):
    standing = NEW.calling(call()).accepted().on_day(day)
    for seconds in range(0, 20_000, 200):
        assert standing.hold(call(seconds=seconds, is_trading=False)) is None
        standing = fail(standing, cause, call(seconds=seconds))


def test_after_a_logon_today_it_tries_each_second_for_three_heartbeats_and_then_slowly():
    standing = NEW.calling(call()).accepted()
    for second in range(90):
        assert standing.hold(call(seconds=second)) is None
        standing = fail(standing, Cause.UNANSWERED, call(seconds=second))
        assert standing.pause_seconds(call(seconds=second), second) <= 1
    assert standing.hold(call(seconds=89 + 180)) == Hold.LOCK
    assert standing.hold(call(seconds=89 + 200)) is None


def test_a_silent_night_leaves_a_new_password_a_try_for_the_morning():
    standing, sent = NEW, []
    for seconds in range(0, 9 * 3600, 100):
        if not standing.hold(at := call(seconds=seconds, is_trading=False)):
            standing = fail(standing, Cause.UNANSWERED, at)
            sent.append(seconds)
    assert len(sent) == 3
    assert standing.hold(call(seconds=201, is_trading=False)) == Hold.LAST_TRY
    morning = call(seconds=9 * 3600)
    assert standing.hold(morning) is None
    standing = fail(standing, Cause.UNANSWERED, morning).but(permit="reload")
    assert standing.hold(call("b", 10**6)) == Hold.EXHAUSTED
    assert standing.but(permit="operator").hold(morning) is None


def test_a_denied_password_waits_for_a_change_and_the_change_waits_out_the_lock():
    standing = fail(NEW, Cause.PASSWORD, call())
    assert standing.hold(call(seconds=10**6)) == Hold.DENIED
    assert standing.hold(call("b", 180)) == Hold.LOCK
    assert standing.hold(call("b", 200)) is None


@pytest.mark.parametrize("mark", ["", "a"])
def test_a_peer_whose_numbers_went_back_is_not_called_until_they_are_set(mark):
    low = Failure(cause=Cause.THEIR_NUMBER, address="", detail="", comp_ids="", expected=10)
    calling, later = NEW.calling(call(mark)), call(mark, 10**4)
    standing = calling.turned_down(low)
    for permit in (None, "reload", "operator"):
        assert standing.but(permit=permit).hold(later) == Hold.GONE_BACK
    assert standing.renumbered((1, 1)).hold(later) is None
    assert standing.on_day(TUESDAY).hold(later) is None
    # Neither of these can pass over a report.
    assert calling.turned_down(low.but(expected=1)).hold(later) is None
    assert calling.turned_down(low.but(cause=Cause.CLOCK)).hold(later) is None


def test_early_calls_use_no_number_but_one_that_b3_may_have_taken():
    standing, sent = NEW, []
    for cause in [Cause.CLOSED, Cause.OUR_NUMBER, Cause.UNANSWERED, *[Cause.OUR_NUMBER] * 3]:
        sent.append(standing.numbers()[1])
        standing = fail(standing, cause, call(""))
    assert sent == [1, 1, 1, 1, 2, 1]
    opened = standing.calling(call("")).accepted()
    assert (opened.numbers(), opened.on_day(TUESDAY).numbers()) == (None, (1, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Invalid password, outside policy", Cause.PASSWORD),
        ("Usuário ou senha inválidos", Cause.PASSWORD),
        ("Session locked: already logged on", Cause.REFUSED),
        ("already logged on", Cause.IN_USE),
        ("MsgSeqNum too low, expecting 5 but received 1", Cause.OUR_NUMBER),
        ("session not open", Cause.CLOSED),
        ("outside session time", Cause.CLOSED),
        ("", Cause.REFUSED),
    ],
)
def test_a_refusal_is_harmless_only_if_it_says_so(text, cause):
    assert cause_of(text) == cause


def at(day, hour, minute=0):
    return int(datetime(2026, 1, day, hour, minute, tzinfo=SAO_PAULO).timestamp()) * SECOND


def test_hours_hold_on_trading_days_unless_an_operator_says_otherwise_for_one_day():
    hours, weekend = Hours.parse("08:00-20:30"), Schedule(MONDAY)
    times = [at(17, 12), at(18, 12), at(19, 7, 59), at(19, 8), at(19, 20, 29), at(19, 20, 30)]

    def wanted(standing, schedule=weekend, hours=hours):
        return "".join("-U"[standing.is_wanted(schedule, hours, each)] for each in times)

    assert wanted(NEW) == "---UU-"
    assert wanted(NEW, hours=None) == "UUUUUU"
    assert wanted(NEW.but(allowed_ns=at(17, 9))) == "U--UU-"
    assert wanted(NEW.but(allowed_ns=at(19, 9))) == "---UU-"
    assert wanted(NEW.but(down=True)) == "------"
    assert wanted(NEW, Schedule(MONDAY, rehearsal=date(2026, 1, 17)), None) == "U-----"
