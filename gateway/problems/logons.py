"""A failed Logon in words: what happened, and the likely cure. The log and status share them."""

from gateway.core.logon_policy import Cause, Failure, Hold
from gateway.core.sessions import Key
from gateway.problems.kinds import Kind, Problem

SET_NUMBERS = "`ctl sequence {route} {peer} --incoming N --outgoing N`"
CLOCK = "Set the clocks of both machines: they must agree within two minutes"
CALLING = {
    Cause.UNREACHABLE: "Check the address in connect, the network and the session's hours",
    Cause.NO_PASSWORD: "Correct the password file, or set the variable and restart",
    Cause.UNANSWERED: "Check the port, the CompIDs, the password and the session's hours",
    Cause.PASSWORD: "Correct the password, and run `ctl reload`",
    Cause.CLOSED: "Set hours to those of this session, so that the gateway waits for them",
    Cause.IN_USE: "Stop whatever else uses this session. An old connection times out by itself",
    Cause.OUR_NUMBER: (
        "Set the number that B3 expects with `ctl sequence {route} {peer} --outgoing N`. "
        "Add --incoming only to take over a session, since raising it gives up B3's reports"
    ),
    Cause.REFUSED: "Ask B3 what these words mean, and check the password",
    Cause.THEIR_NUMBER: (
        "If B3 has restarted its numbers, accept that with "
        "`ctl sequence {route} {peer} --incoming 1 --outgoing 1`"
    ),
    Cause.COMP_IDS: "Correct sender_comp_id and target_comp_id, or the address in connect",
    Cause.CLOCK: CLOCK,
    Cause.FLAWED: "Check that the address in connect is the right FIX 4.4 session",
}
ANSWERING = {
    Cause.NOT_ALLOWED: "If this is the route's client, add its address to allow_from",
    Cause.NO_PASSWORD: CALLING[Cause.NO_PASSWORD],
    Cause.PASSWORD: "Have the client send the route's password in tag 96 or 554",
    Cause.IN_USE: "Stop one of the two, or end the old with `ctl session {route} client logout`",
    Cause.LOGGED_OUT: "Let it log on again with `ctl session {route} client logon`",
    Cause.THEIR_NUMBER: f"Have the client send the number expected, or use {SET_NUMBERS}",
    Cause.OUR_NUMBER: f"Have the client reset its numbers with 141=Y, or use {SET_NUMBERS}",
    Cause.COMP_IDS: "Correct the client's CompIDs or its port, or those in [route.client]",
    Cause.CLOCK: CLOCK,
    Cause.FLAWED: "Correct the client: its first message must be a FIX 4.4 Logon",
}
HOLDS = {
    Hold.LOCK: "Tries are now 200 seconds apart, in case B3 has locked the session",
    Hold.LAST_TRY: (
        "The last safe try is kept for trading hours, a changed password, "
        "or `ctl session {route} {peer} logon`"
    ),
    Hold.DENIED: "This password will not be tried again until a reload",
    Hold.EXHAUSTED: (
        "One more wrong password may lock the session until B3's support unlocks it, "
        "so the gateway calls again only after `ctl session {route} {peer} logon`"
    ),
    Hold.GONE_BACK: (
        "The gateway calls again today only after `ctl sequence`, "
        "because more calls could pass over B3's reports"
    ),
}


def name_of(key: Key) -> str:
    return f"route {key.route}, {key.peer}" if key.route else key.peer.replace("_", " ")


def explain(key: Key, failure: Failure, hold: Hold | None = None) -> Problem:
    is_client = key.peer == "client"
    facts = [f"CompIDs {failure.comp_ids}"]
    if failure.comp_ids_received:
        facts.append(f"but received {failure.comp_ids_received}")
    for name in ("sent", "expected", "received"):
        if (number := getattr(failure, name)) is not None:
            facts.append(f"{name} 34={number}")
    what = (
        f"The Logon {'from' if is_client else 'to'} {failure.address} failed ({name_of(key)}): "
        f"{failure.detail} ({', '.join(facts)})"
    )
    cures = [(ANSWERING if is_client else CALLING)[failure.cause]]
    cures += [HOLDS[hold]] if hold else []
    cure = ". ".join(cures).format(route=key.route or "-", peer=key.peer)
    return Problem(Kind.LOGON_FAILED, what, cure)
