import io
import tracemalloc
import zipfile
import zlib

import pytest

from gateway.b3.readers import read_records
from gateway.errors import InputError

METHODS = [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
TABLE = b"date,symbol,settlement\n2022-03-14,DI1F25,12.345\n"


def zipped(name, content, method, declared=None):
    with zipfile.ZipFile(out := io.BytesIO(), "w", method) as archive:
        archive.writestr(name, content)
        if declared:  # With a checksum to match, so that only the size is a lie.
            member = archive.getinfo(name)
            member.file_size, member.CRC = declared, zlib.crc32(content[:declared])
    return out.getvalue()


@pytest.mark.parametrize("method", METHODS)
def test_each_method_of_compression_is_read(write, method):
    (record,) = read_records(write(zipped("a.csv", TABLE, method)))
    assert str(record.settlement) == "12.345"


@pytest.mark.parametrize("name", ["a.csv", "[Content_Types].xml"])
@pytest.mark.parametrize("method", METHODS)
def test_a_zip_that_understates_its_size_is_not_unpacked(write, method, name):
    import openpyxl  # noqa: F401  Or its import would be measured.

    path = write(zipped(name, b"x" * 24_000_000, method, declared=5_000))
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            list(read_records(path))
        assert tracemalloc.get_traced_memory()[1] < 12_000_000  # LZMA's dictionary takes 8 MB.
    finally:
        tracemalloc.stop()
