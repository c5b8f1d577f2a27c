"""Writes the positions file, in one house's habits, and now and then gets it wrong."""

from collections import Counter

from tests.simulation.weeks.market import expiry, session_after

FILE = "positions.csv"


class BackOffice:
    def __init__(self, site, rng, dates_rows):
        self.site, self.rng, self.dates_rows = site, rng, dates_rows
        self.separator = rng.choice(",;")
        self.rows, self.day = {}, None  # The file that is due, and the session that it opens.
        self.sent = None  # The rows of the last good file.

    def close_books(self, net, day, moved_elsewhere=()):
        """A flat position has no row, unless a trade elsewhere made it so."""
        self.day = day
        self.rows = {
            place: lots
            for place, lots in net.items()
            if (lots or place in moved_elsewhere) and expiry(place[1]) >= day
        } or {("1111", "DI1F28"): 0}

    def send(self, fault=""):
        """Returns whether the gateway can tell it from the file before."""
        if fault == "missing":
            (self.site.folder / FILE).unlink(missing_ok=True)
            return False
        day = session_after(self.day, -1) if fault == "dated by the close" else self.day
        rows = [[account, symbol, lots] for (account, symbol), lots in self.rows.items()]
        self.rng.shuffle(rows)
        header = ["conta", "ativo", "quantidade"]
        if fault == "a letter for a digit":
            rows[-1][2] = "1O0"
        elif fault == "a column of sides":
            header.append("sentido")
            rows = [[*row[:2], abs(row[2]), "Venda" if row[2] < 0 else "Compra"] for row in rows]
            rows.append(["2222", "DI1F29", 5, "Venda"])
        if self.dates_rows:
            header, rows = ["data", *header], [[day, *row] for row in rows]
        lines = (self.separator.join(map(str, row)) + "\n" for row in [header, *rows])
        self.site.write(FILE, "".join(lines))
        is_news = self.dates_rows or Counter(self.rows) != Counter(self.sent)
        self.sent = self.sent if fault else self.rows
        return is_news
