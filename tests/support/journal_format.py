"""The framing that docs/reference/journal.md describes, to hold the compiled code against."""

import struct

HEADER_SIZE = 64


def _table_entry(value):
    for _ in range(8):
        value = value >> 1 ^ (0x82F63B78 if value & 1 else 0)
    return value


TABLE = [_table_entry(byte) for byte in range(256)]


def crc32c(crc, data):
    """With no inversions."""
    for byte in data:
        crc = TABLE[(crc ^ byte) & 255] ^ crc >> 8
    return crc


def units(data):
    """The offset and size of each unit, for as long as the sizes fit. Checksums are not read."""
    offset = HEADER_SIZE
    while offset + 16 <= len(data):
        (size,) = struct.unpack_from("<I", data, offset)
        if not 16 <= size <= len(data) - offset:
            return
        yield offset, size
        offset += size


def entries(data):
    """The offset and kind of each entry, for as long as the sizes fit."""
    for start, size in units(data):
        offset = start + 16
        while offset + 8 <= start + size:
            entry_size, kind = struct.unpack_from("<IB", data, offset)
            yield offset, kind
            offset += max((entry_size + 7) & ~7, 8)


def seal(data, offset, size):
    """Corrects the checksum of one unit in a bytearray."""
    struct.pack_into("<I", data, offset + 4, crc32c(size, data[offset + 8 : offset + size]))
