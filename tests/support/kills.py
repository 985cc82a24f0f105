"""Kills a desk again and again during slow sends, and tells what its recipient got."""

import random
import time
from collections import defaultdict

from scptdesk.database.events import add_events
from support.desk import RIVNE, TIME, Listener, event, viewing
from support.seedlink import wait_for


def posts_despite_kills(database, mode, kills, events_per_kill=2, slow_s=0.0, seed=0):
    """Return every post by its id. With no `slow_s`, each process is killed while it waits for an answer."""
    chance, count = random.Random(seed), 0
    with Listener(delay_s=slow_s) as server:
        arguments = database.path, "--messages", mode, "--webhook", server.url
        for _ in range(kills):
            (server.may_answer.set if slow_s else server.may_answer.clear)()
            before = len(server.posts)
            with viewing(*arguments):
                numbers = range(count, count := count + events_per_kill)
                add_events(database, [event(f"e{n}", TIME + 1000 * n, RIVNE) for n in numbers])
                wait_for(lambda before=before: len(server.posts) > before)
                time.sleep(chance.uniform(0, 2 * slow_s))
        server.may_answer.set()
        table = "messages" if mode == "incident" else "deliveries"
        with viewing(*arguments):
            wait_for(lambda: database.value(f"SELECT count(*) FROM {table} WHERE state = 'sent'") == count)
    found = defaultdict(list)
    for post in server.posts:
        found[post.get("message_id") or post["alert_id"]].append(post)
    return found
