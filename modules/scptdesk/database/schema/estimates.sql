-- The latest estimate for each alert. Some databases of version 1 have the table already. An alert with no
-- row here is not withdrawn, and has no probability.
CREATE TABLE IF NOT EXISTS {schema}.estimates (
    alert INTEGER PRIMARY KEY REFERENCES alerts ON DELETE CASCADE,
    probability REAL,
    withdrawn INTEGER NOT NULL,
    highest_grade INTEGER NOT NULL, -- that it has had
    minimum_magnitude REAL,
    provisional INTEGER NOT NULL    -- its magnitude may still grow
);
CREATE INDEX IF NOT EXISTS {schema}.withdrawn_alerts ON estimates (alert) WHERE withdrawn;
