"""All that the drop copy's session does with a message: it stores it with its sequence number."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.route import Route
    from gateway.fix.codes import State
    from gateway.fix.session import Application, Session


class Keeper(Application):
    def __init__(self, route: Route) -> None:
        self.route = route
        self.route.exchange.application = self

    def on_message(self, session: Session) -> None:
        self.route.day.keep(session.id, session.message)

    def is_level(self) -> bool:
        """Logged on, and waiting for no resend."""
        return self.route.exchange.state == State.ACTIVE and not self.route.exchange.has_gap()
