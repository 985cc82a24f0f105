-- One row for each source that raised an alert. Its events are those of its alerts.
CREATE TABLE incidents (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    time REAL NOT NULL,            -- the origin time
    assessment TEXT NOT NULL,
    status TEXT NOT NULL,          -- open, confirmed, dismissed, withdrawn or merged
    verdict TEXT CHECK (verdict IN ('confirmed', 'dismissed')),
    confirmed_site_id TEXT,
    judged_whole INTEGER NOT NULL DEFAULT 0, -- its verdict was given for all its alerts at once
    acknowledged INTEGER NOT NULL,
    sounding INTEGER NOT NULL,
    sounded TEXT NOT NULL,         -- JSON: the highest grade at which each site has sounded the alarm
    largest_magnitude REAL,        -- that it has had while it had no verdict
    raised INTEGER NOT NULL,       -- the revision at which it last sounded the alarm
    raised_at REAL NOT NULL,
    revision INTEGER NOT NULL,     -- at which it last changed
    merged_into INTEGER REFERENCES incidents
);
CREATE INDEX incidents_by_time ON incidents (time, status);
CREATE INDEX incidents_by_revision ON incidents (revision);
CREATE INDEX merged_incidents ON incidents (merged_into) WHERE merged_into IS NOT NULL;
CREATE INDEX sounding_incidents ON incidents (raised, sounding) WHERE sounding;

-- The sites that an incident names, for each site's card and page.
CREATE TABLE incident_sites (
    site_id TEXT NOT NULL,
    time REAL NOT NULL,
    incident INTEGER NOT NULL REFERENCES incidents ON DELETE CASCADE,
    standing INTEGER NOT NULL,     -- the site is confirmed, or is a candidate of an open incident
    confirmed INTEGER NOT NULL,
    counted INTEGER NOT NULL,      -- it counts in the site's rate
    sounding INTEGER NOT NULL,
    magnitude REAL,
    PRIMARY KEY (site_id, time, incident)
) WITHOUT ROWID;
CREATE INDEX sites_by_incident ON incident_sites (incident);
CREATE INDEX sounding_sites ON incident_sites (site_id, time, sounding) WHERE sounding;

ALTER TABLE alerts ADD COLUMN incident INTEGER REFERENCES incidents ON DELETE SET NULL;
CREATE INDEX alerts_by_incident ON alerts (incident);
DROP INDEX unseen_alerts;

-- Alerts up to this revision have their incidents.
ALTER TABLE state ADD COLUMN grouped INTEGER NOT NULL DEFAULT 0;

ALTER TABLE stations ADD COLUMN name TEXT NOT NULL DEFAULT '';
CREATE INDEX sites_by_id ON sites (id);
