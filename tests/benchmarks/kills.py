"""Counts the messages that are lost or repeated when `scpt view` is killed during slow sends.

PYTHONPATH=tests python tests/benchmarks/kills.py
"""

import tempfile
from pathlib import Path

from scptdesk.database.connection import Database
from support.kills import posts_despite_kills

RUNS, KILLS, EVENTS_PER_KILL, SLOW_S = 4, 10, 2, 0.4


def main():
    for mode in ("incident", "alert"):
        for seed in range(RUNS):
            with tempfile.TemporaryDirectory() as folder, Database.open(Path(folder, "desk.db")) as database:
                posts = posts_despite_kills(database, mode, KILLS, EVENTS_PER_KILL, SLOW_S, seed)
            repeats = [(each[0], again) for each in posts.values() for again in each[1:]]
            print(
                f"by {mode}, run {seed + 1}: {KILLS * EVENTS_PER_KILL - len(posts)} lost,",
                f"{len(repeats)} repeats, of which {sum(first != again for first, again in repeats)} differ",
                flush=True,
            )


if __name__ == "__main__":
    main()
