"""What a soak must show. Each function yields the faults that it finds, in words."""

from collections import defaultdict
from statistics import median

MAX_MEMORY_GROWTH_MB = 5.0
"""From the middle third of the stretch without kills to its last third. The first third fills the caches."""
MAX_HANDLE_GROWTH = 2
"""The same for open files and for threads, of which a fetch or a page holds a few at any moment."""
MAX_OVER_OFFLINE = 1.15
"""The live database also holds the messages, and the gaps that an event's earlier versions left."""
MAX_GROWTH_WHEN_PRUNED = 1.01
MAX_TRANSIENT_MB = 16.0
"""For each outbox, write-ahead log or log, and for the temporary files together."""
TOLD_GRADES = ("possible", "probable", "strong")


def thirds(values):
    """Return the median of each third."""
    return [median(values[len(values) * n // 3 : len(values) * (n + 1) // 3]) for n in range(3)]


def leaks(name, usages):
    limits = {
        "memory_mb": MAX_MEMORY_GROWTH_MB,
        "open_files": MAX_HANDLE_GROWTH,
        "threads": MAX_HANDLE_GROWTH,
    }
    if len(usages) < 3:
        yield f"{name}: too few samples to judge its memory; give more days"
        return
    for quantity, limit in limits.items():
        _, middle, last = thirds([getattr(usage, quantity) for usage in usages])
        if last - middle > limit:
            yield f"{name}: {quantity} grew from {middle:.0f} to {last:.0f}"


def oversized(largest_mb):
    """The database and the journals grow by design, and are judged apart."""
    for name, size_mb in largest_mb.items():
        if not name.endswith((".db", ".journal")) and size_mb > MAX_TRANSIENT_MB:
            yield f"{name} grew to {size_mb:.0f} MB"


def database_growth(offline_mb, live_mb, pruned_mb):
    if live_mb > MAX_OVER_OFFLINE * offline_mb:
        yield f"the database has {live_mb:.1f} MB, and that of the offline run {offline_mb:.1f} MB"
    if pruned_mb > MAX_GROWTH_WHEN_PRUNED * live_mb:
        yield f"with --keep-days, the database grew from {live_mb:.1f} to {pruned_mb:.1f} MB"


def differences(kind, offline, live):
    """Compare two sets of results by id. Every value must be the same, to its last digit."""
    if not offline:
        yield f"the offline run has no {kind}, so nothing is shown"
    for name in sorted(offline.keys() | live.keys()):
        if name not in live or name not in offline:
            yield f"{kind} {name} is only in the {'live' if name in live else 'offline'} run"
        elif offline[name] != live[name]:
            yield f"{kind} {name} differs at {next(_unequal(offline[name], live[name]))}"


def _unequal(offline, live, path=""):
    if isinstance(offline, dict) and isinstance(live, dict):
        for key in offline | live:
            yield from _unequal(offline.get(key), live.get(key), f"{path}.{key}")
    elif isinstance(offline, list) and isinstance(live, list) and len(offline) == len(live):
        for number, pair in enumerate(zip(offline, live, strict=True)):
            yield from _unequal(*pair, f"{path}[{number}]")
    elif offline != live:
        yield f"{path}: {offline!r:.100} offline, {live!r:.100} live"


def short_waveforms(offline, live):
    """A live waveform may be longer, as it also holds any S that an early estimate expected."""
    for name, samples in offline.items():
        if live.get(name, 0) < samples - 2:
            yield f"the waveform of {name} has {live.get(name, 0)} of {samples} samples"


def wrong_messages(recipient, incidents, told, kills):
    """Each incident is announced once, and its last message gives its final state.

    A message may come again unchanged, once for each kill of a process that sends.
    """
    by_id, by_incident = {}, defaultdict(list)
    for message in told:
        if by_id.setdefault(message.id, message) != message:
            yield f"{recipient}: {message.id} came again with other content"
    if len(told) - len(by_id) > kills:
        yield f"{recipient}: {len(told) - len(by_id)} repeats after {kills} kills"
    for message in sorted(by_id.values(), key=lambda message: message.sequence):
        by_incident[message.incident].append(message)
    for name, incident in incidents.items():
        best = incident["sites"][0] if incident["status"] == "open" else {}
        final, messages = (incident["status"], best.get("id"), best.get("grade")), by_incident[name]
        firsts = sum(message.is_first for message in messages)
        if firsts != 1 and (messages or final[2] in TOLD_GRADES):
            yield f"{recipient}: {firsts} first messages about {name}"
        elif messages and messages[-1].state != final:
            yield f"{recipient}: was last told {messages[-1].state} of {name}, which is {final}"
