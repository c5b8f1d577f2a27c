"""What a counterparty's dictionary adds to the parser."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from gateway.fix import tags

OWNED_HEADER = (
    tags.BEGIN_STRING,
    tags.BODY_LENGTH,
    tags.CHECK_SUM,
    tags.MSG_TYPE,
    tags.SENDER_COMP_ID,
    tags.TARGET_COMP_ID,
    tags.MSG_SEQ_NUM,
    tags.SENDING_TIME,
    tags.POSS_DUP_FLAG,
    tags.ORIG_SENDING_TIME,
    tags.LAST_MSG_SEQ_NUM_PROCESSED,
)
SECRETS = (tags.RAW_DATA_LENGTH, tags.RAW_DATA, tags.PASSWORD, tags.NEW_PASSWORD)


class Dialect(NamedTuple):
    header: Collection[int]  # Header tags that are carried from one session to the other.
    data: Mapping[int, int]  # Length tag to data tag.
    groups: Mapping[int, Sequence[int]]  # Count tag to members, the delimiter first.
    marked: Collection[int] = ()  # Tags whose mere presence the application must know of.
    unread_types: Collection[str] = ()  # Only passed on, so any tag of their body may repeat.
    repeats_freely: bool = False  # For a feed, whose groups are walked and never forwarded.
