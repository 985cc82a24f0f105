-- What people did at the desk: acknowledgements, verdicts, remarks and the shift log.
CREATE TABLE history (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time REAL NOT NULL,
    name TEXT NOT NULL,
    via TEXT NOT NULL,             -- account, desk (the name is only typed), scolv or upgrade
    action TEXT NOT NULL,
    incident INTEGER REFERENCES incidents,
    subject TEXT NOT NULL,         -- the site that a verdict names, or the sites whose silence was acknowledged
    remark TEXT NOT NULL
);
CREATE INDEX history_by_incident ON history (incident);
CREATE INDEX history_by_time ON history (time);
CREATE TRIGGER history_is_never_changed BEFORE UPDATE ON history
    BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END;
CREATE TRIGGER history_is_never_deleted BEFORE DELETE ON history
    BEGIN SELECT RAISE(ABORT, 'the history is append-only'); END;
