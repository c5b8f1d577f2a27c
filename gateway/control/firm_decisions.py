"""What an operator decides for the whole firm. Each waits a moment for the members to confirm."""

import asyncio
import secrets
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress

from gateway.cluster.etcd import EtcdError
from gateway.cluster.firm import state as decisions
from gateway.cluster.firm.state import MAX_HALTS, Order, State, applied, unconfirmed
from gateway.control.channel import RefusedError
from gateway.control.firm import Firm, halts_of
from gateway.control.firm_status import FirmStatus
from gateway.control.following import Following
from gateway.control.signature import signature
from gateway.core.commands import Json

CONFIRM_SECONDS = 2.0


class Decisions:
    """A method's reply names who has `confirmed`, and who is `unconfirmed`."""

    def __init__(self, firm: Firm, following: Following) -> None:
        who, why = signature()
        self._firm, self._following = firm, following
        self._signature: Json = {"who": f"{who} on {firm.member}", "why": why}

    async def kill(self, halt: Json) -> Json:
        """It halts here first. If etcd cannot be told now, the member goes on trying."""
        book = self._following.book
        if halt and book and len(halts_of(book)) >= MAX_HALTS:
            raise RefusedError(f"the firm has {MAX_HALTS} halts in force: kill everything instead")
        id, order = secrets.token_hex(8), Order(halt=halt, **self._signature)
        reply = await self._firm.halt(id, order)
        try:
            return reply | await self._decide(lambda state: decisions.kill(state, {id: order}))
        except EtcdError:
            return reply | await self._outcome(None)

    async def resume(self, scope: Json) -> Json:
        held = halts_of(await self._following.current())
        return await self._insist(lambda state: decisions.resume(state, scope, held))

    async def share(self, limit: str, parts: Mapping[str, int]) -> Json:
        book = await self._following.current()

        def decide(state: State) -> State:
            if not FirmStatus(self._firm, book, state).is_known:  # It may be missing members too.
                raise RefusedError("etcd does not know this gateway as a member: see `ctl status`")
            return decisions.share(state, limit, parts)

        return await self._insist(decide, limit)

    async def retire(self, name: str) -> Json:
        """A roll call comes first, since a gateway that is running would keep its shares."""

        def call_roll(state: State) -> State:
            decisions.retire(state, name)
            return state.decided()

        def decide(state: State) -> State:
            if name in state.members and applied(state, self._firm.receipts, name) >= called:
                raise RefusedError(f"{name} is running: stop it, or remove its [firm], first")
            return decisions.retire(state, name)

        try:
            called = (await self._firm.keys.change(call_roll)).serial
        except EtcdError as error:
            raise RefusedError(f"nothing was changed, because etcd is down: {error}") from None
        await self._await_confirmations()
        return await self._insist(decide)

    async def _insist(self, decide: Callable[[State], State], limit: str = "") -> Json:
        try:
            return await self._decide(decide, limit)
        except EtcdError as error:
            raise RefusedError(
                f"that needs etcd: {error}. It may yet take effect: see `ctl status`"
            ) from None

    async def _decide(self, decide: Callable[[State], State], limit: str = "") -> Json:
        def signed(state: State) -> State:
            new = decide(state)
            return state if new == state else new.model_copy(update=self._signature)

        state = await self._firm.keys.change(signed)
        return await self._outcome(await self._await_confirmations(limit) or state)

    async def _outcome(self, state: State | None) -> Json:
        await self._following.catch_up()
        status = FirmStatus(self._firm, self._following.book, state)
        members = status.members()
        return {
            "confirmed": [row["member"] for row in members if row["confirmed"]],
            "unconfirmed": [row["member"] for row in members if not row["confirmed"]],
            "firm": status.summary(),
        }

    async def _await_confirmations(self, limit: str = "") -> State | None:
        """The state when all had confirmed it and had their shares of `limit`, or time ran out."""
        state = None
        with suppress(TimeoutError):
            async with (
                asyncio.timeout(CONFIRM_SECONDS),
                aclosing(self._firm.keys.everything()) as changes,
            ):
                async for state, receipts in changes:
                    self._firm.receipts = receipts
                    is_confirmed = state.members and not unconfirmed(state, receipts)
                    if is_confirmed and not any(limit in receipts[n].rising for n in state.members):
                        break
        return state
