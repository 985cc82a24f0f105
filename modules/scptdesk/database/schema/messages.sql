-- A recipient gets messages by alert, through `deliveries`, or by incident, through `messages`.
-- By incident, its `revision` is that of the last incident that has been considered.
ALTER TABLE receivers ADD COLUMN by_incident INTEGER NOT NULL DEFAULT 0;
-- It hears of no incident that last sounded the alarm before this revision.
ALTER TABLE receivers ADD COLUMN registered INTEGER NOT NULL DEFAULT 0;
-- Announcements up to this revision have been considered.
ALTER TABLE receivers ADD COLUMN announced INTEGER NOT NULL DEFAULT 0;

-- The address of `scpt view`, for the links in messages.
ALTER TABLE state ADD COLUMN desk_url TEXT;

CREATE TABLE messages (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    receiver TEXT NOT NULL REFERENCES receivers,
    incident INTEGER REFERENCES incidents ON DELETE CASCADE, -- NULL for an announcement
    id TEXT NOT NULL,
    kind TEXT NOT NULL,
    created REAL NOT NULL,
    state TEXT NOT NULL DEFAULT 'waiting' CHECK (state IN ('waiting', 'sending', 'sent', 'failed', 'superseded')),
    attempts INTEGER NOT NULL DEFAULT 0,
    time REAL NOT NULL,            -- when it is due, or was last tried
    error TEXT NOT NULL DEFAULT '',
    unsure INTEGER NOT NULL DEFAULT 0, -- a try was cut short or got no answer, so it may have arrived
    summary TEXT,                  -- JSON: what it says of its incident, to compare with later
    was_held INTEGER NOT NULL DEFAULT 0, -- it waited for a change to last
    continued_by INTEGER REFERENCES messages ON DELETE SET NULL, -- the message that told of its incident's merger
    notice TEXT NOT NULL
);
CREATE INDEX messages_by_state ON messages (receiver, state, time);
CREATE INDEX messages_by_incident ON messages (incident, receiver);
CREATE INDEX continued_messages ON messages (continued_by) WHERE continued_by IS NOT NULL;

-- The incidents to consider again at a set time: for a message that is held back, or for a reminder.
CREATE TABLE follow_ups (
    incident INTEGER NOT NULL REFERENCES incidents ON DELETE CASCADE,
    receiver TEXT NOT NULL REFERENCES receivers,
    due REAL NOT NULL,
    held_kind TEXT,
    held_since REAL,
    PRIMARY KEY (incident, receiver)
) WITHOUT ROWID;
CREATE INDEX follow_ups_by_time ON follow_ups (receiver, due);

-- The faults of the watch that have been announced to a recipient, and have not ended.
CREATE TABLE open_faults (
    receiver TEXT NOT NULL REFERENCES receivers,
    kind TEXT NOT NULL,
    site_id TEXT NOT NULL,         -- empty if the announcement names no sites
    message INTEGER NOT NULL REFERENCES messages ON DELETE CASCADE,
    PRIMARY KEY (receiver, kind, site_id)
) WITHOUT ROWID;

-- The incidents whose events have aged out. A replay of their data sends no messages.
CREATE TABLE pruned_incidents (
    id TEXT PRIMARY KEY,
    time REAL NOT NULL
) WITHOUT ROWID;
CREATE INDEX pruned_incidents_by_time ON pruned_incidents (time);
