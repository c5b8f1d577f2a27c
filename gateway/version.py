"""Which release this is."""

from functools import cache


@cache
def version() -> str:
    from importlib import metadata  # Slow to import.

    try:
        return metadata.version("b3-risk-gateway")
    except metadata.PackageNotFoundError:
        return "unknown"
