"""The sizes that the fuzzed build has in place of the real ones.

Each input gets a core of its own, and AddressSanitizer marks every byte of it as it is made and
again as it is freed, touched or not. So one large table slows every input. Small ones also fill up.
"""

import re

SIZES = {
    "RECALL_SIZE": 64,
    "MAX_HOLDINGS": 16,
    "MAX_POOLS": 16,
    "MAX_CELLS": 16,
    "MAX_POOL_LINKS": 32,
    "MAX_THROTTLE_STAMPS": 64,
    "MAX_FILLS": 8,
    "MAX_STRAYS": 4,
    "MAX_DOUBTS": 4,
    "MAX_REPEATS": 8,
    "REPEAT_CHAINS": 4,
    "MAX_LIMITS": 16,
    "MAX_HALTS": 8,
    "MAX_ROUTES": 4,
    "MAX_FEED_GROUPS": 4,
    "MAX_FEED_MESSAGE": 4096,
    "MAX_MESSAGE": 2048,
    "INBOX_SIZE": 8192,
    "EARLY_SIZE": 8192,
    "OUTBOX_SIZE": 32_768,
    "FLOOR": 32_768,
    "RESERVE": 131_072,
    "GROWTH": 196_608,
}


def shrunk(codes: str) -> str:
    """The text of a codes.py."""
    for name, size in SIZES.items():
        codes = re.sub(rf"^{name} = .*", f"{name} = {size}", codes, flags=re.MULTILINE)
    return codes
