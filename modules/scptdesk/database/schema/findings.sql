-- Each review of an event, its withdrawal, and each type that a verdict gave. An event's latest row counts.
CREATE TABLE {schema}.findings (
    number INTEGER PRIMARY KEY,    -- of its entry in the history
    pick_id TEXT NOT NULL,         -- a P pick in `signals`, as an event's own id may change
    is_review INTEGER NOT NULL,    -- it holds a review that was not withdrawn
    body TEXT NOT NULL,
    sent REAL                      -- when the bus acknowledged it, or 0 if there is nothing to send
);
CREATE INDEX {schema}.findings_by_pick ON findings (pick_id, is_review);
CREATE INDEX {schema}.findings_by_sending ON findings (sent);
