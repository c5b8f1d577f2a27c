"""Whole sessions: nothing may crash, all output is well framed, and a restart loses nothing."""

from contextlib import closing

from fuzz import harness
from fuzz.mutators import mutate_script
from fuzz.script import Player, open_rig
from fuzz.seeds import SEEDS


def try_input(script, folder):
    with closing(open_rig(folder)) as rig:
        player = Player(rig)
        player.play(script)
        if sum(script) % 4 == 0:  # It costs as much as all the rest.
            player.restart()


if __name__ == "__main__":
    harness.run(harness.in_folder(try_input), SEEDS, custom_mutator=mutate_script)
