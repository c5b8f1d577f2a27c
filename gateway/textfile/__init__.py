"""Text and tables as people save them. The one place that decodes a user's file.

Where a file allows two readings of a number or a date, it is refused and the message names both.
"""

from gateway.textfile.table import (
    Columns,
    Row,
    Table,
    fold,
    is_total,
    is_whole,
    parse_table,
    read_table,
)
from gateway.textfile.text import (
    MAX_TEXT_BYTES,
    MB,
    decode,
    decoder_for,
    open_file,
    parse_toml,
    read_text,
    refuse_past,
)
from gateway.textfile.zips import ZIP_FAULTS, open_member

__all__ = [
    "MAX_TEXT_BYTES",
    "MB",
    "ZIP_FAULTS",
    "Columns",
    "Row",
    "Table",
    "decode",
    "decoder_for",
    "fold",
    "is_total",
    "is_whole",
    "open_file",
    "open_member",
    "parse_table",
    "parse_toml",
    "read_table",
    "read_text",
    "refuse_past",
]
