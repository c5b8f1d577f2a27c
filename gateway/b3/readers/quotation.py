"""The DerivativeQuotation JSON of B3's website: one product's limits during a session."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation
from typing import Any

from gateway.b3.contracts import product_of
from gateway.b3.records import SYMBOL, VETTED, Origin, Record
from gateway.errors import InputError
from gateway.textfile import decode

# By the evening, B3 has put the day's own settlement in the field of the previous one.
EVENING = time(18)


def read_quotation(origin: Origin, data: bytes) -> Iterator[Record]:
    place = "Msg.dtTm"
    try:
        document = json.loads(decode(origin.name, data), parse_float=Decimal)
        made = datetime.fromisoformat(document["Msg"]["dtTm"].strip())
        origin = replace(origin, made=made.isoformat())
        place = "Scty"
        for index, security in enumerate(document["Scty"]):
            place = f"Scty[{index}]"
            symbol = security["symb"].strip().upper()
            if SYMBOL.fullmatch(symbol):
                yield _fill(Record(origin, 0, symbol, made.date()), security, made.time())
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin.name}: the JSON is cut short or damaged ({error}). Download it again"
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, InvalidOperation, RecursionError):
        raise InputError(
            f"{origin.name}: {place} is not as in B3's DerivativeQuotation, with dates as"
            " yyyy-mm-dd and numbers as 1234.5. Download it again"
        ) from None


def _fill(record: Record, security: dict[str, Any], made: time) -> Record:
    quotation = security.get("SctyQtn") or {}
    low, high, previous = (
        None if quotation.get(key) is None else Decimal(str(quotation[key]))
        for key in ("bottomLmtPric", "topLmtPric", "prvsDayAdjstmntPric")
    )
    record.set_limits(low, high)
    # Of the other products, we cannot tell if it was carried.
    if product_of(record.symbol) in VETTED and made < EVENING:
        record.previous = record.price(previous)
    expiry = security.get("asset", {}).get("AsstSummry", {}).get("mtrtyCode")
    record.expiry = date.fromisoformat(expiry.strip()) if expiry else None
    return record
