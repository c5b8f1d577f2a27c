"""Opens a zip's members so that no read unpacks more than it asked for."""

import bz2
import copy
import io
import lzma
import zipfile
import zlib
from typing import IO

from gateway.textfile.text import MB, refuse_past

MAX_UNSTREAMED_BYTES = 256 * MB

ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError)


def open_member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    """Always give `read` a size: without one, zipfile unpacks everything and truncates after."""
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(member)
    # zipfile puts no bound on these two methods, and 4 kB of bzip2 can hold gigabytes.
    refuse_past(name, max(member.file_size, member.compress_size), MAX_UNSTREAMED_BYTES)
    as_stored = copy.copy(member)
    as_stored.compress_type, as_stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del as_stored.CRC  # It is that of the unpacked bytes.
    with archive.open(as_stored) as stream:
        packed = stream.read(member.compress_size)
    if member.compress_type == zipfile.ZIP_BZIP2:
        data = bz2.BZ2Decompressor().decompress(packed, member.file_size)
    else:  # A zip has 4 bytes before LZMA's 5 of properties, and a .lzma file has the size after.
        packed = packed[4:9] + b"\xff" * 8 + packed[9:]
        unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE, memlimit=MAX_UNSTREAMED_BYTES)
        data = unpacker.decompress(packed, member.file_size)
    if zlib.crc32(data) != member.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {member.filename!r}")
    return io.BytesIO(data)
