"""Reads what a trade date needs from disk. This is slow, so it runs on a thread of its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime

from gateway.b3.band import Band
from gateway.b3.bands import load_bands
from gateway.b3.calendar import trade_date_at
from gateway.b3.rules import load_rules
from gateway.config import Config, Reference
from gateway.errors import InputError
from gateway.tables.stamps import Stamps, reference_files, refuse_unfinished, stamps_of


@dataclass(frozen=True)
class Day:
    trade_date: date
    bands: Mapping[str, Band]
    read_from: tuple[Reference, Stamps] | None = None


def closures_of(config: Config) -> Collection[date]:
    return load_rules(config.reference.rules).closures


def current_trade_date(config: Config, closures: Collection[date]) -> date:
    return config.trade_date or trade_date_at(_now(), closures)


def read_day(config: Config, trade_date: date, known: Day | None = None) -> Day:
    """Gives `known` back if nothing has changed, so that a reload of limits is quick."""
    reference = config.reference
    stamps = stamps_of(reference_files(config))
    if known and (known.trade_date, known.read_from) == (trade_date, (reference, stamps)):
        return known
    refuse_unfinished(stamps)
    paths = reference.paths()
    try:
        bands = load_bands(paths, trade_date, rules=reference.rules)
    except InputError:
        raise
    except Exception as error:  # No file may take the control process, and its kill switch, down.
        raise InputError(f"{config.path}: reference.files could not be read: {error!r}") from error
    if changed := stamps.items() ^ stamps_of(reference_files(config)).items():
        raise InputError(f"{min(changed)[0]} changed while it was read: let its writer finish")
    return Day(trade_date, bands, (reference, stamps))


def _now() -> datetime:
    return datetime.now(UTC)
