"""The leader's side of a link: it finds where the standby is, and ships it everything since."""

import asyncio
from pathlib import Path

from gateway.cluster import journals
from gateway.cluster.codes import NEAR, PAUSE_NS
from gateway.cluster.link import Link
from gateway.cluster.shipper import Shipper
from gateway.journal.codes import FILE_HEADER_SIZE
from gateway.journal.writer import Journal


class Serving:
    """One link, until it ends. The standby may take long over anything until it has caught up."""

    def __init__(self, link: Link, shipper: Shipper, folder: Path, today: str) -> None:
        self.link, self._shipper, self._folder, self._today = link, shipper, folder, today
        self._patience_ns, link.line.patience_ns = link.line.patience_ns, PAUSE_NS
        self._new_day, self.is_opening_day = asyncio.Event(), False

    async def catch_up(self) -> None:
        """Until the standby is near. Of earlier days, it gets the end of its last."""
        link, shipper = self.link, self._shipper
        ours = {day for day in journals.days(self._folder) if day <= self._today}
        common = ""
        while "offset" not in (note := await link.hear()):
            if "days" in note:
                common = max(ours.intersection(note["days"]), default="")
                link.say(today=self._today, common=common)
            else:
                path = journals.path_of(self._folder, common)
                link.say(digest=journals.digest(path, note["start"], note["size"]))
        offset = int(note["offset"])
        if common and common != self._today:
            await self._ship_earlier(common, offset)
        head = shipper.journal.used
        await self._ship(self._today, shipper.journal, offset if common == self._today else 0)
        await link.until(lambda: shipper.held >= max(head, shipper.journal.used - NEAR))
        link.line.patience_ns = self._patience_ns

    async def confirm(self) -> None:
        ticket = self._shipper.ask()
        await self.link.until(lambda: self._shipper.answered >= ticket)

    def on_new_day(self, day: str) -> None:
        self._today, self.is_opening_day = day, True
        self._new_day.set()

    def on_closed(self) -> None:
        self._new_day.set()

    async def ship_each_new_day(self) -> None:
        while await self._new_day.wait() and self.link.check():
            self._new_day.clear()
            self.link.line.patience_ns = PAUSE_NS
            await self._ship(self._today, self._shipper.journal, 0)
            await self.confirm()
            self.is_opening_day = self._new_day.is_set()
            self.link.line.patience_ns = self._patience_ns

    async def _ship_earlier(self, day: str, offset: int) -> None:
        path = journals.path_of(self._folder, day)
        end = await journals.end_of(path, offset)
        self.link.check()
        journal = Journal(path, end, 0)
        try:
            await self._ship(day, journal, offset)
            await self.link.until(lambda: self._shipper.held >= end)
        finally:
            if not self.link.why:  # Else the shipper has let go, and may have another link by now.
                self._shipper.detach()
            journal.close()

    async def _ship(self, day: str, journal: Journal, offset: int) -> None:
        if offset > journal.used or offset % 8:
            raise ValueError(f"the standby asked for byte {offset}, which begins no record")
        self.link.say(day=day, head=journal.used)
        await self.link.hear()
        self._shipper.attach(self.link.line, journal, max(offset, FILE_HEADER_SIZE))
