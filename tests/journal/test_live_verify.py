from gateway.journal import files
from gateway.journal.codes import Ending
from tests.support.rig import Rig


def test_a_unit_published_during_the_search_for_damage_is_not_damage(tmp_path, monkeypatch):
    class Overtaken:
        """Meets the unit half written, and then finds its size already there."""

        def __init__(self, *arguments):
            self.scanner, self.endings = scanner_type(*arguments), [Ending.CORRUPT_TAIL]

        def ending(self):
            return self.endings.pop() if self.endings else self.scanner.ending()

        def __getattr__(self, name):
            return getattr(self.scanner, name)

    rig, scanner_type = Rig(tmp_path), files.Scanner
    monkeypatch.setattr(files, "Scanner", Overtaken)
    (path,) = files.journals(tmp_path)
    assert files.verify(path) == (rig.core.day.journal.used, Ending.CLEAN)
    rig.close()
