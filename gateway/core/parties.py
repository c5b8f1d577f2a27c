"""Copies a message's Parties group into one of the gateway's own."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import tags
    from gateway.fix.message import Message, to_integer
    from gateway.fix.records import Field
    from gateway.fix.writer import Writer


def end_of_parties(message: Message, parties: Field) -> Field:
    end = parties + 1
    while (
        parties.size
        and end != message.fields + message.count
        and end.tag in (tags.PARTY_ID, tags.PARTY_ID_SOURCE, tags.PARTY_ROLE, 802, 523, 803)
    ):
        end += 1
    return end


def may_cancel(party: Field, end: Field) -> bool:
    """A 35=F may hold only these roles. A report has others, such as the contra firm."""
    field = party + 1
    while field != end and field.tag not in (tags.PARTY_ID, tags.PARTY_ROLE):
        field += 1
    role = to_integer(field) if field != end and field.tag == tags.PARTY_ROLE else 0
    return role in (4, 5, 7, 12, 36, 54, 76, 1001)


def write_parties(
    writer: Writer, message: Message, parties: Field, fallback: Field, for_cancel: bool
) -> None:
    """The dictionary demands a party, so if there is none it names `fallback` as the trader."""
    first, end = parties + 1, end_of_parties(message, parties)
    entries = kept = keeps = 0
    for index in range(end - first):
        if (first + index).tag == tags.PARTY_ID:
            entries += 1
            kept += 1 if not for_cancel or may_cancel(first + index, end) else 0
    if not kept or entries != to_integer(parties):
        writer.text(b"453=1\x01")
        writer.add(tags.PARTY_ID, fallback.data, fallback.size)
        writer.text(b"447=D\x01452=36\x01")
    elif kept == entries:
        start, last = parties.data - 4, parties + (end - first)
        writer.put(start, last.data + last.size + 1 - start)
    else:
        writer.add_number(tags.NO_PARTY_IDS, kept)
        for index in range(end - first):
            if (first + index).tag == tags.PARTY_ID:
                keeps = 1 if may_cancel(first + index, end) else 0
            if keeps:
                writer.add_field(first + index)
