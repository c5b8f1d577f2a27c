"""Where each position began the day."""

from gateway.core.commands import Carry, Json
from gateway.risk.tables import PositionRow


class Openings:
    def __init__(self) -> None:
        self.carried: list[PositionRow] = []  # Yesterday's closing positions,
        self.carried_file: list[PositionRow] = []  # and the positions file that yesterday had.
        self.expiries: dict[str, str] = {}

    def carry(self, command: Carry) -> None:
        self.carried, self.carried_file = command.positions, command.positions_file
        self.expiries = command.expiries

    def rows(self, tables: Json) -> list[PositionRow]:
        """The positions file wins over what was carried, unless it is yesterday's file still."""
        rows = tables.get("positions", [])
        if rows == self.carried_file and not tables.get("positions_dated"):
            rows = []
        given = {_holder(row) for row in rows}
        return [*(row for row in self.carried if _holder(row) not in given), *rows]


def _holder(row: PositionRow) -> tuple[str, str, str]:
    """A spreadsheet drops the leading zeros that an account has in tag 1."""
    return row["route"], row["account"].lstrip("0"), row["symbol"]
