"""The one error that a user is meant to see."""

import os


class InputError(Exception):
    """Bad usage or input. The message names the file, the place and the cure."""


def socket_fault(error: OSError) -> str:
    """The system's own words, such as "Connection refused", which Python replaces or pads."""
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
