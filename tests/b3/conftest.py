import csv
from datetime import date

import pytest

from gateway.b3.bands import load_bands


@pytest.fixture
def files(shared):
    return shared / "b3" / "files"


@pytest.fixture
def cases(shared):
    def read(name):
        with (shared / "b3" / "cases" / name).open() as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def bands_of(write):
    """The bands of a trade date, from the rows of a plain file."""

    def load(trade_date, *rows, header="date,symbol,settlement", rules=None, **options):
        return load_bands(
            [write("\n".join([header, *rows]))],
            date.fromisoformat(trade_date),
            rules=[write(rules, "rules.toml")] if rules else [],
            **options,
        )

    return load
