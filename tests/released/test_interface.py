"""What a release offered, every later build offers. A release's file is never edited."""

from pathlib import Path

import pytest

from tests.released.interface import describe

HERE = Path(__file__).parent
RELEASES = {path.stem: set(path.read_text().splitlines()) for path in HERE.glob("*.txt")}


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(HERE.parents[1])
        return describe(tmp_path_factory.mktemp("released"))


def with_what_follows(facts):
    """Whatever is optional may still be given by those who once had to give it."""
    relaxed = {fact.replace(" is optional", " is required") for fact in facts}
    for fact in facts:
        command, _, count = fact.removesuffix(" arguments").rpartition(" needs ")
        if command:
            relaxed |= {f"{command} needs {more} arguments" for more in range(int(count), 10)}
    return facts | relaxed


def owner(fact):
    """The command, table or function that a fact's flag, key or parameter belongs to."""
    name = fact.removesuffix(" is required")
    return name.rpartition("." if name.startswith("key") and "." in name else " ")[0]


@pytest.mark.parametrize("version", RELEASES)
def test_all_that_was_released_is_still_offered(version, offered):
    lost = sorted(RELEASES[version] - with_what_follows(offered))
    assert not lost, f"{version} promised:\n" + "\n".join(lost)


@pytest.mark.parametrize("version", RELEASES)
def test_nothing_that_was_released_requires_more_than_it_did(version, offered):
    released = RELEASES[version]
    added = [fact for fact in offered - released if fact.endswith(" is required")]
    owners = {"key"} | {fact.partition(" is ")[0] for fact in released}
    owners |= {owner(fact) for fact in released if fact.endswith(" is required")}
    assert [fact for fact in added if owner(fact) in owners] == []
