"""A command that this release does not know is refused, from the channel and from a journal."""

import json

import pytest

from gateway.core.commands import Kill, UnknownCommandError, decode, encode
from gateway.errors import InputError
from gateway.journal.codes import NO_SESSION, Kind
from tests.support.rig import Rig

UNKNOWN = [
    (b'{"op":"freeze"}', "'freeze'"),
    (b'{"op":"kill","desk":"rates"}', "'kill.desk'"),  # To ignore the field would widen the kill.
]


def test_a_command_is_stored_as_the_first_release_stored_it():
    assert decode(b'{"op":"kill","account":"1111"}') == Kill(account="1111")
    assert json.loads(encode(Kill(account="1111"))) == {"op": "kill", "account": "1111"}


@pytest.mark.parametrize(("text", "named"), UNKNOWN)
def test_an_unknown_command_is_named(text, named):
    with pytest.raises(UnknownCommandError, match=named):
        decode(text)


@pytest.mark.parametrize(("text", "named"), UNKNOWN)
def test_a_journal_with_an_unknown_command_does_not_open(tmp_path, text, named):
    rig = Rig(tmp_path)
    assert rig.core.day.journal.add(Kind.COMMAND, NO_SESSION, text)
    with pytest.raises(InputError, match=f"{named}, at byte .*use the release that wrote it"):
        rig.restart()
