"""What the two nodes must agree on before one may stand in for the other."""

from collections.abc import Iterator

import orjson

from gateway import config as settings
from gateway.cluster.challenge import mark
from gateway.errors import InputError

Terms = dict[str, str]


def key_of(config: settings.Config) -> str:
    """In etcd. A rehearsal has its own journals, and so its own key."""
    assert config.etcd and config.pair
    rehearsal = f"/rehearsal-{config.rehearsal}" if config.rehearsal else ""
    return f"{config.etcd.prefix}/pairs/{config.pair.name}{rehearsal}"


def terms_of(config: settings.Config, secret: bytes) -> Terms:
    """Each is an HMAC, because the link is not encrypted. It reads the password files."""
    sessions = dict(_sessions(config))
    engine = config.engine
    facts = {
        "routes": sorted(route.name for route in config.routes),
        "CompIDs": {k: (s.sender_comp_id, s.target_comp_id) for k, s in sessions.items()},
        "passwords": {key: _password(session) for key, session in sessions.items()},
        "capacities": (engine.max_live_orders, engine.max_instruments, config.journal.max_size_mb),
        "etcd.prefix or rehearsal": key_of(config),
        "firm": config.firm and (config.firm.name, config.firm.member),
    }
    return {
        name: mark(secret, "terms", orjson.dumps(fact, option=orjson.OPT_SORT_KEYS)).hex()
        for name, fact in facts.items()
    }


def difference(ours: Terms, theirs: Terms) -> str:
    """Empty if there is none. A term that only one release knows is not compared."""
    names = [name for name, value in ours.items() if theirs.get(name, value) != value]
    names = ["routes"] if "routes" in names else names  # Which would make the next two differ too.
    return f"the two nodes differ in their {', '.join(names)}" if names else ""


def _sessions(config: settings.Config) -> Iterator[tuple[str, settings.Session]]:
    for route in config.routes:
        yield f"{route.name} client", route.client
        yield f"{route.name} exchange", route.exchange
    for name, table in config:
        if isinstance(table, settings.Session):
            yield name, table


def _password(session: settings.Session) -> str | bool | None:
    try:
        return session.password()
    except InputError:
        return False
