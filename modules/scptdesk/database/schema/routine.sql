-- It fits a routine site as usual, or is played down, so no message tells of it.
ALTER TABLE alerts ADD COLUMN quiet INTEGER NOT NULL DEFAULT 0;
-- A routine site's card looks for its last alarm, among very many events that raised none.
CREATE INDEX standing_sites ON incident_sites (site_id, time) WHERE standing;
