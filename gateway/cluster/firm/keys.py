"""A firm's keys in etcd: its state, and a receipt from each member."""

from collections.abc import AsyncGenerator, AsyncIterator, Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from pydantic import ValidationError

from gateway.cluster.etcd import ABSENT, Etcd, EtcdError, Value
from gateway.cluster.firm.state import Receipt, State
from gateway.config import Config

STATE, RECEIPTS = "state", "members/"
MOST_TRIES = 50  # A swap is lost only to another that succeeded.


class View(NamedTuple):
    state: State
    revision: int


def folder_of(config: Config) -> str:
    """A rehearsal is a firm of its own, so that its kill stops nothing real."""
    assert config.etcd and config.firm
    rehearsal = f"rehearsal-{config.rehearsal}/" if config.rehearsal else ""
    return f"{config.etcd.prefix}/firms/{config.firm.name}/{rehearsal}"


class Keys:
    """A method raises EtcdError if etcd is silent, or holds what this release cannot read."""

    def __init__(self, etcd: Etcd, folder: str) -> None:
        self.etcd, self._folder = etcd, folder
        self._receipt_revision = 0

    async def states(self) -> AsyncIterator[View | EtcdError]:
        """At first, and after each change."""
        async for values in self.etcd.watch(self._folder + STATE):
            try:
                yield self._view(values.get("", ABSENT))
            except EtcdError as error:
                yield error

    async def everything(self) -> AsyncGenerator[tuple[State, dict[str, Receipt]], None]:
        async for values in self.etcd.watch(self._folder):
            theirs = {k.removeprefix(RECEIPTS): v for k, v in values.items() if k != STATE}
            yield self._view(values.get(STATE, ABSENT)).state, _receipts(theirs)

    async def receipts(self) -> dict[str, Receipt]:
        return _receipts(await self.etcd.get_all(self._folder + RECEIPTS))

    async def swap(self, view: View, state: State) -> bool:
        data = state.model_dump_json(exclude_none=True).encode()
        return (await self.etcd.swap(self._folder + STATE, view.revision, data))[0]

    async def change(self, decide: Callable[[State], State]) -> State:
        for _ in range(MOST_TRIES):
            view = self._view(await self.etcd.get(self._folder + STATE))
            state = decide(view.state)
            if state == view.state or await self.swap(view, state):
                return state
        raise EtcdError("the firm's state changes too fast to be written")

    async def confirm(self, member: str, receipt: Receipt) -> None:
        key, data = self._folder + RECEIPTS + member, receipt.model_dump_json().encode()
        for _ in range(2):  # The first may only find out the revision.
            is_written, value = await self.etcd.swap(key, self._receipt_revision, data)
            self._receipt_revision = value.revision
            if is_written:
                return

    def _view(self, value: Value) -> View:
        try:
            state = State.model_validate_json(value.data) if value.revision else State()
        except ValidationError:
            raise EtcdError(f"this release cannot read {self._folder}{STATE}") from None
        return View(state, value.revision)


def _receipts(values: Mapping[str, Value]) -> dict[str, Receipt]:
    receipts = {}
    for name, value in values.items():
        with suppress(ValidationError):  # It confirms nothing, and its member writes it again.
            receipts[name] = Receipt.model_validate_json(value.data)
    return receipts
