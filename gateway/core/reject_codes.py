"""The numeric code that goes with each reason."""

from gateway.risk.codes import Reason

_OTHER = (99, 99, 99)

# FIX 4.4's OrdRejReason (103), its CxlRejReason (102), and B3's code for either. Where B3 has no
# check of the kind, its column holds FIX's "other".
REJECT_CODES: dict[Reason, tuple[int, int, int]] = dict.fromkeys(Reason, _OTHER) | {
    Reason.UNKNOWN_SYMBOL: (1, 99, 2047),
    Reason.EXPIRED_SYMBOL: (1, 99, 7009),
    Reason.PRICE_ABOVE_LIMIT: (3, 99, 2137),
    Reason.PRICE_BELOW_LIMIT: (3, 99, 2137),
    Reason.BAD_QUANTITY: (13, 99, 2115),
    Reason.UNSUPPORTED_ORDER: (11, 99, 99),
    Reason.DUPLICATE_ORDER_ID: (6, 6, 7039),
    Reason.UNKNOWN_ORDER: (5, 1, 2045),
    Reason.STALE_ORDER: (8, 99, 99),
    Reason.ROLL_BAD_LEGS: (1, 99, 3016),
    Reason.ROLL_LEG_OUT_OF_BAND: (3, 99, 7010),
    Reason.CALL_CANCEL_LOCKED: (0, 2, 7045),
    Reason.CALL_REPLACE_LOCKED: (0, 2, 7044),
    Reason.CANCEL_ONLY: (2, 2, 7056),
    Reason.ACCOUNT_NOT_ALLOWED: (15, 99, 99),
    Reason.ORDER_TOO_LARGE: (3, 99, 99),
    Reason.POSITION_LIMIT: (3, 99, 99),
    Reason.DV01_LIMIT: (3, 99, 99),
    Reason.NOTIONAL_LIMIT: (3, 99, 99),
    Reason.VOLUME_LIMIT: (3, 99, 99),
    Reason.REPEATED_ORDER: (3, 99, 99),
    Reason.OPEN_ORDER_LIMIT: (3, 99, 99),
    Reason.PRICE_COLLAR: (3, 99, 99),
    Reason.THROTTLED: (3, 99, 99),
    Reason.EXCHANGE_UNAVAILABLE: (2, 99, 99),
}
