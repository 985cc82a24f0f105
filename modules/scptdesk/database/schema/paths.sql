-- Where each signal came from, for the search. -1 marks a row of version 1 that has yet to be filled in.
ALTER TABLE signals ADD COLUMN distance_km REAL DEFAULT -1;
ALTER TABLE signals ADD COLUMN backazimuth_deg REAL;
CREATE INDEX signals_without_path ON signals (event_id) WHERE distance_km < 0;
DROP INDEX signals_by_event;
CREATE INDEX signals_by_event ON signals (event_id, station, distance_km, backazimuth_deg);
