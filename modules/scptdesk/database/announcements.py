"""Stores and finds the news about the watch itself."""

from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.incidents.announcement import Announcement

KEEP_S = 30 * 86400.0


def announce(database: Database, announcement: Announcement) -> int:
    """Store an announcement, and return its revision."""
    with database.writing():
        revision = database.new_revision()
        row = revision, announcement.time, to_json(announcement)
        database.execute("INSERT INTO announcements VALUES (?, ?, ?)", *row)
        database.execute("DELETE FROM announcements WHERE time < ?", announcement.time - KEEP_S)
    return revision


def announced_after(database: Database, revision: int) -> list[Announcement]:
    rows = database.execute("SELECT body FROM announcements WHERE revision > ? ORDER BY revision", revision)
    return [from_json(Announcement, body) for (body,) in rows]


def latest(database: Database, since: float) -> list[Announcement]:
    """Return the last announcements from a time on, the newest first."""
    query = "SELECT time, body FROM announcements ORDER BY revision DESC LIMIT 50"
    return [from_json(Announcement, body) for time, body in database.execute(query) if time >= since]
