"""A watcher on a follower of a rig's journal, which declares what it finds as the real one does."""

from gateway.core.commands import Hold, Resume
from gateway.watch.watcher import Watcher
from tests.support.following import Shadow


class WatchingShadow(Shadow):
    def begin(self):
        self.watcher = Watcher(self.follower.operator)
        self.follower.observers.append(self.watcher.observe)

    def declare(self):
        """Returns the halts that were due."""
        self.caught_up()
        self.watcher.review(self.rig.now_ns)
        kills = list(self.watcher.due.values())
        for kill in kills:
            self.execute(kill)
        if (scopes := self.watcher.holds()) != self.rig.operator.holds.get("unvalued", []):
            self.execute(Hold(cause="unvalued", scopes=scopes))
        return [kill.halt for kill in kills]

    def resume(self, **scope):
        self.caught_up()
        self.execute(Resume(**scope, recovered=self.watcher.recovered()))

    def execute(self, command):
        self.rig.command(**command.fields())
        self.caught_up()
