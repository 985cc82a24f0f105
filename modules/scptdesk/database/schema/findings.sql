-- Each review of an event, and each type that a verdict gave. An event's latest row counts.
CREATE TABLE {schema}.findings (
    number INTEGER PRIMARY KEY,
    pick_id TEXT NOT NULL,         -- a P pick in `signals`, as an event's own id may change
    time REAL NOT NULL,
    is_review INTEGER NOT NULL,
    remark TEXT NOT NULL,
    body TEXT NOT NULL,
    sent REAL                      -- when the bus acknowledged it
);
CREATE INDEX {schema}.findings_by_pick ON findings (pick_id);
CREATE INDEX {schema}.reviews_by_sending ON findings (sent) WHERE is_review;
