"""The operators whom the admin API knows, each by a token."""

import hmac
import logging
import time
from collections import Counter
from typing import NamedTuple, get_args

from gateway.config import LOCAL, Config, Role
from gateway.errors import InputError

ROLES: tuple[Role, ...] = get_args(Role)  # Each may do all that those before it may.
LINES_A_SECOND = 10

log = logging.getLogger(__name__)


class Person(NamedTuple):
    name: str
    role: Role

    def may(self, needed: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(needed)


class Roster:
    def __init__(self, local_token: str) -> None:
        self.refused: Counter[str] = Counter(missing=0, wrong=0, role=0)  # Requests, by cause.
        self._local = {local_token: Person(LOCAL, "admin")}
        self.people = self._local  # By token.
        self._second, self._lines = 0, 0

    def read(self, config: Config, is_lenient: bool = False) -> dict[str, Person]:
        """What `people` should be. If lenient, an operator whose token is at fault is left out."""
        people = dict(self._local)
        for operator in config.operators:
            try:
                token = operator.token()
                if token in people:
                    names = f'"{people[token].name}" and "{operator.name}"'
                    raise InputError(f"operators {names} have the same token: give each its own")
                people[token] = Person(operator.name, operator.role)
            except InputError as error:
                if not is_lenient:
                    raise
                log.error("operator left out", extra={"error": str(error)})
        return people

    def rekeyed(self, people: dict[str, Person]) -> list[str]:
        """Those who stay, and would have another token."""
        tokens = {person.name: token for token, person in self.people.items()}
        return [
            each.name for token, each in people.items() if tokens.get(each.name, token) != token
        ]

    def refuse(
        self, cause: str, address: str | None, path: str, person: Person | None = None
    ) -> None:
        self.refused[cause] += 1
        if (second := int(time.monotonic())) != self._second:
            self._second, self._lines = second, 0
        self._lines += 1
        if self._lines <= LINES_A_SECOND:
            facts = {"cause": cause, "address": address, "path": path}
            log.warning(
                "token refused", extra=facts | ({"operator": person.name} if person else {})
            )

    def find(self, authorization: str) -> Person | None:
        given = authorization.encode(errors="replace")
        for token, person in self.people.items():
            if hmac.compare_digest(given, f"Bearer {token}".encode()):
                return person
        return None
