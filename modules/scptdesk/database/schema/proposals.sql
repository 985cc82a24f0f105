-- What people have decided about the groups of signals that the desk proposed as routine sources.
CREATE TABLE {schema}.proposals (
    site_id TEXT PRIMARY KEY,
    time REAL NOT NULL,
    kept INTEGER NOT NULL,         -- its signals are templates, or else it is no routine source
    body TEXT NOT NULL
);
