-- It fits a routine site as usual, or is played down, so no message tells of it.
ALTER TABLE alerts ADD COLUMN quiet INTEGER NOT NULL DEFAULT 0;
