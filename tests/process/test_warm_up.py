from gateway.process.warm_up import ROUNDS, warm_up
from gateway.risk.codes import Reason


def test_the_rehearsal_reaches_accepts_refusals_and_reports():
    route = warm_up().read()["routes"]["warm-up"]
    assert route["verdicts"][Reason.ACCEPT] == route["verdicts"][Reason.PRICE_ABOVE_LIMIT] == ROUNDS
    assert (route["reports"], route["live_orders"]) == (ROUNDS, 0)
