-- The sensors that have reported a detection level, each with the fields of its latest scale of ML, as JSON.
CREATE TABLE level_sensors (
    number INTEGER PRIMARY KEY,
    sensor TEXT NOT NULL UNIQUE,
    station TEXT NOT NULL,
    scale TEXT NOT NULL
);
-- The sum and the count of the levels that a sensor reported in ten minutes, which begin at `time`.
CREATE TABLE levels (
    time INTEGER NOT NULL,
    sensor INTEGER NOT NULL REFERENCES level_sensors,
    total REAL NOT NULL,
    reports INTEGER NOT NULL,
    PRIMARY KEY (time, sensor)
) WITHOUT ROWID;
