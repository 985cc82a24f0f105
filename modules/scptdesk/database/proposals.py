"""Stores the decisions on proposed routine sources. Each enters the history."""

import time
from typing import NamedTuple

from scptdesk.database import history
from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.incidents.history import Author
from scptdesk.incidents.proposal import Proposal


class Decision(NamedTuple):
    proposal: Proposal
    kept: bool
    time: float


def decisions(database: Database, limit: int = -1) -> list[Decision]:
    """Return the latest first."""
    rows = database.execute("SELECT body, kept, time FROM proposals ORDER BY time DESC LIMIT ?", limit)
    return [Decision(from_json(Proposal, body), bool(kept), at) for body, kept, at in rows]


def decide(database: Database, proposal: Proposal, keep: bool, author: Author, remark: str = "") -> None:
    with database.writing():
        row = proposal.site_id, time.time(), keep, to_json(proposal)
        database.execute("REPLACE INTO proposals VALUES (?, ?, ?, ?)", *row)
        history.append(database, author, "kept" if keep else "rejected", None, proposal.site_id, remark)


def take_back(database: Database, site_id: str, author: Author) -> bool:
    """Return whether there was such a decision."""
    with database.writing():
        database.execute("DELETE FROM proposals WHERE site_id = ?", site_id)
        if existed := bool(database.value("SELECT changes()")):
            history.append(database, author, "undecided", None, site_id)
    return existed
