"""The parser takes whatever B3's dictionary allows, and no second price in an order."""

from xml.etree import ElementTree

import pytest

from gateway.fix.codes import MAX_MESSAGE, Flaw, Frame
from gateway.fix.dictionaries import ENTRY_POINT
from gateway.fix.message import Message
from tests.support import wire
from tests.support.quickfix_engine import ENTRYPOINT


def fullest_messages(path):
    """Each type with every field, and two entries in every group."""
    root = ElementTree.parse(path).getroot()
    tags = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    components = {each.get("name"): each for each in root.find("components")}

    def fields(node):
        for child in node:
            name = child.get("name")
            if child.tag == "component":
                yield from fields(components[name])
            elif child.tag == "group":
                yield from [(tags[name], 2), *fields(child), *fields(child)]
            else:
                yield tags[name], 1

    return {each.get("msgtype"): list(fields(each)) for each in root.find("messages")}


def flaw_of(parser, type, body):
    assert parser.read(wire.frame([(35, type), (34, 1), *body]))[0] == Frame.WHOLE
    return parser.flaw, parser.flaw_tag


def test_the_fullest_message_of_every_type_has_no_flaw(shared):
    parser, messages = Message(ENTRY_POINT, 8 * MAX_MESSAGE), fullest_messages(shared / ENTRYPOINT)
    flaws = {type: flaw_of(parser, type, body) for type, body in messages.items()}
    assert flaws == dict.fromkeys(messages, (Flaw.NO_FLAW, 0))
    assert len(messages) == 31


@pytest.mark.parametrize("type", "DGF8")
def test_no_group_lets_a_checked_field_repeat(type):
    parser = Message(ENTRY_POINT, MAX_MESSAGE)
    counts = {73, 124, 146, 295, 702, 1351, *ENTRY_POINT.groups} - {552}  # The decoder bars 552.
    for count in counts:
        for tag in (1, 11, 37, 38, 40, 41, 44, 54, 55, 99):
            body = [(count, 2), (tag, 1), (tag, 2)]
            assert flaw_of(parser, type, body) == (Flaw.REPEATED_TAG, tag)


@pytest.mark.parametrize(("tag", "value"), [(35, "D"), (34, 2), (10, "000"), (9, 5)])
def test_a_message_that_is_only_passed_on_cannot_repeat_its_header(tag, value):
    parser = Message(ENTRY_POINT, MAX_MESSAGE)
    body = [(1351, 2), (1355, "A"), (1355, "B")]
    assert flaw_of(parser, "BW", body) == (Flaw.NO_FLAW, 0)
    assert flaw_of(parser, "BW", [*body, (tag, value)]) == (Flaw.REPEATED_TAG, tag)
