"""The one error that a user is meant to see."""


class InputError(Exception):
    """Bad usage or input. The message names the file, the place and the cure."""
