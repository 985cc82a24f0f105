-- The tables of version 1, to which the other scripts add.
-- Times are UTC seconds since 1970. A body is the JSON of scpt.formats.plain_json.

CREATE TABLE state (
    revision INTEGER NOT NULL, -- grows with each change that a page would show, health apart
    keep_days REAL NOT NULL    -- 0 keeps everything
);
INSERT INTO state VALUES (0, 0);

CREATE TABLE events (
    id TEXT PRIMARY KEY,
    time REAL NOT NULL,        -- of the earliest pick
    notable INTEGER NOT NULL,  -- it has an origin or an alert
    magnitude REAL,
    type TEXT,
    body TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (time, notable, magnitude, type, id);
CREATE INDEX notable_events ON events (time) WHERE notable;

-- First arrivals only: they say which signals an event stands for. The body has every pick.
CREATE TABLE signals (
    pick_id TEXT PRIMARY KEY,
    event_id TEXT NOT NULL REFERENCES events ON DELETE CASCADE,
    station TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX signals_by_event ON signals (event_id, station);

-- Keeps links to a superseded event working.
CREATE TABLE former_ids (
    id TEXT PRIMARY KEY,
    pick_id TEXT NOT NULL,
    time REAL NOT NULL
) WITHOUT ROWID;

-- A row outlives its event, so that its verdict and its deliveries do.
CREATE TABLE alerts (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    event_id TEXT REFERENCES events ON DELETE SET NULL,
    site_id TEXT NOT NULL,
    site_name TEXT NOT NULL,
    sensor TEXT NOT NULL,
    time REAL NOT NULL,        -- of its P pick
    grade INTEGER NOT NULL,    -- 0 p-only, 1 possible, 2 probable, 3 strong
    rank INTEGER NOT NULL,
    magnitude REAL,
    revision INTEGER NOT NULL, -- at which it was last stored
    raised INTEGER NOT NULL,   -- the revision at which it came, was reinstated, or its grade last rose
    seen INTEGER NOT NULL DEFAULT 0, -- only version 1 sets it
    verdict TEXT CHECK (verdict IN ('confirmed', 'dismissed')),
    remark TEXT NOT NULL DEFAULT '',
    judged REAL
);
CREATE INDEX alerts_by_event ON alerts (event_id);
CREATE INDEX alerts_by_revision ON alerts (revision);
CREATE INDEX alerts_by_site ON alerts (site_id, time, grade, verdict, magnitude, event_id);
CREATE INDEX unseen_alerts ON alerts (site_id, time, raised, event_id, seen) WHERE seen = 0 AND event_id IS NOT NULL;

-- The event waveforms.
CREATE TABLE cuts (
    pick_id TEXT PRIMARY KEY,
    time REAL NOT NULL,
    samples INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX cuts_by_time ON cuts (time);

CREATE TABLE stations (
    code TEXT PRIMARY KEY,     -- NET.STA
    latitude REAL,
    longitude REAL,
    monitor TEXT NOT NULL DEFAULT '{}'
);

CREATE TABLE sites (
    station TEXT NOT NULL,
    id TEXT NOT NULL,
    distance_km REAL,          -- from the site's own S−P, if it has one
    body TEXT NOT NULL,
    PRIMARY KEY (station, id)
);

CREATE TABLE watched (
    station TEXT NOT NULL,
    day INTEGER NOT NULL,
    hours INTEGER NOT NULL,    -- bit h is set if there were data in hour h
    PRIMARY KEY (station, day)
) WITHOUT ROWID;

CREATE TABLE modules (
    author TEXT PRIMARY KEY,
    heard REAL NOT NULL
);

CREATE TABLE health (
    author TEXT NOT NULL,
    sensor TEXT NOT NULL,
    heard REAL NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (author, sensor)
);

-- The recipients of notifications.
CREATE TABLE receivers (
    key TEXT PRIMARY KEY,      -- a hash, as an address may hold a secret
    label TEXT NOT NULL,
    revision INTEGER NOT NULL  -- alerts up to it have been considered
);

-- The outbox: one notification for each alert and recipient.
CREATE TABLE deliveries (
    alert INTEGER NOT NULL REFERENCES alerts,
    receiver TEXT NOT NULL REFERENCES receivers,
    state TEXT NOT NULL CHECK (state IN ('waiting', 'sending', 'sent', 'failed', 'unsure')),
    attempts INTEGER NOT NULL DEFAULT 0,
    time REAL NOT NULL,        -- when it is due, or was last tried
    error TEXT NOT NULL DEFAULT '',
    notice TEXT NOT NULL,
    PRIMARY KEY (alert, receiver)
);
CREATE INDEX deliveries_by_state ON deliveries (receiver, state, time);
