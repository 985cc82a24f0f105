-- The sites that no station can see now, or that have only just come back.
CREATE TABLE silences (
    site_id TEXT PRIMARY KEY,
    since REAL NOT NULL,           -- when it was noticed
    began REAL NOT NULL,           -- when the data ended
    back_since REAL,               -- data has come again, but not yet for long
    announced INTEGER,             -- the revision at which it sounded the alarm
    acknowledged INTEGER NOT NULL DEFAULT 0
) WITHOUT ROWID;

-- News about the watch itself, for the desk and the recipients of notifications.
CREATE TABLE announcements (
    revision INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    body TEXT NOT NULL
);
