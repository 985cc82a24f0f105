PRAGMA application_id = 1935896692;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE alerts (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    event_id TEXT REFERENCES events ON DELETE SET NULL,
    site_id TEXT NOT NULL,
    site_name TEXT NOT NULL,
    sensor TEXT NOT NULL,
    time REAL NOT NULL,        -- of its P pick
    grade INTEGER NOT NULL,    -- 0 p-only, 1 possible, 2 probable, 3 strong
    rank INTEGER NOT NULL,
    magnitude REAL,
    revision INTEGER NOT NULL, -- at which it was last stored
    raised INTEGER NOT NULL,   -- the revision at which it came, or its grade last rose
    seen INTEGER NOT NULL DEFAULT 0,
    verdict TEXT CHECK (verdict IN ('confirmed', 'dismissed')),
    remark TEXT NOT NULL DEFAULT '',
    judged REAL
);
INSERT INTO "alerts" VALUES(1,'mixed.site.rivne','mixed.event','rivne','Rivne NPP','XX.MALN..BH',1700000000.0,2,1,3.0,2,2,1,'confirmed','відчули у Вараші',1.79819786145962619782e+09);
INSERT INTO "alerts" VALUES(2,'mixed.site.khmelnytskyi','mixed.event','khmelnytskyi','Khmelnytskyi NPP','XX.MALN..BH',1700000000.0,1,1,3.0,2,2,1,'dismissed','not this plant',1.79819786146034646034e+09);
INSERT INTO "alerts" VALUES(3,'mixed2.site.rivne','mixed.event','rivne','Rivne NPP','XX.KIEV..BH',1700000004.0,3,1,3.0,2,2,1,'dismissed','KIEV''s clock
is wrong',1.79819786146078038208e+09);
INSERT INTO "alerts" VALUES(4,'partly.site.rivne','partly.event','rivne','Rivne NPP','XX.MALN..BH',1700001000.0,2,1,3.0,3,3,1,NULL,'',NULL);
INSERT INTO "alerts" VALUES(5,'partly.site.khmelnytskyi','partly.event','khmelnytskyi','Khmelnytskyi NPP','XX.MALN..BH',1700001000.0,1,1,3.0,3,3,1,'dismissed','too far south',1.79819786146116542815e+09);
INSERT INTO "alerts" VALUES(6,'partly2.site.rivne','partly.event','rivne','Rivne NPP','XX.KIEV..BH',1700001004.0,3,1,3.0,3,3,1,NULL,'',NULL);
INSERT INTO "alerts" VALUES(7,'dismissed.site.rivne','dismissed.event','rivne','Rivne NPP','XX.MALN..BH',1700002000.0,2,1,3.0,4,4,1,'dismissed','a lorry',1.79819786146153092389e+09);
INSERT INTO "alerts" VALUES(8,'dismissed.site.khmelnytskyi','dismissed.event','khmelnytskyi','Khmelnytskyi NPP','XX.MALN..BH',1700002000.0,1,1,3.0,4,4,1,'dismissed','',1.79819786146191453934e+09);
INSERT INTO "alerts" VALUES(9,'dismissed2.site.rivne','dismissed.event','rivne','Rivne NPP','XX.KIEV..BH',1700002004.0,3,1,3.0,4,4,1,'dismissed','',1.79819786146235561369e+09);
INSERT INTO "alerts" VALUES(10,'seen.site.rivne','seen.event','rivne','Rivne NPP','XX.MALN..BH',1700003000.0,2,1,3.0,5,5,1,NULL,'',NULL);
INSERT INTO "alerts" VALUES(11,'new.site.rivne','new.event','rivne','Rivne NPP','XX.MALN..BH',1700004000.0,2,1,3.0,14,14,0,NULL,'',NULL);
CREATE TABLE cuts (
    pick_id TEXT PRIMARY KEY,
    time REAL NOT NULL,
    samples INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE TABLE deliveries (
    alert INTEGER NOT NULL REFERENCES alerts,
    receiver TEXT NOT NULL REFERENCES receivers,
    state TEXT NOT NULL CHECK (state IN ('waiting', 'sending', 'sent', 'failed', 'unsure')),
    attempts INTEGER NOT NULL DEFAULT 0,
    time REAL NOT NULL,        -- when it is due, or was last tried
    error TEXT NOT NULL DEFAULT '',
    notice TEXT NOT NULL,
    PRIMARY KEY (alert, receiver)
);
CREATE TABLE events (
    id TEXT PRIMARY KEY,
    time REAL NOT NULL,        -- of the earliest pick
    notable INTEGER NOT NULL,  -- it has an origin or an alert
    magnitude REAL,
    type TEXT,
    body TEXT NOT NULL
);
INSERT INTO "events" VALUES('mixed.event',1700000000.0,1,3.0,NULL,'{"id":"mixed.event","author":"scptloc","picks":[{"id":"mixed.P","sensor":["XX","MALN","","BH"],"channel":"BHZ","time":1700000000.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"mixed2.P","sensor":["XX","KIEV","","BH"],"channel":"BHZ","time":1700000004.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"mixed.S","sensor":["XX","MALN","","BH"],"channel":"BHN","time":1700000028.5,"phase":"S","stage":4,"parent_id":"mixed.P"},{"id":"mixed2.S","sensor":["XX","KIEV","","BH"],"channel":"BHN","time":1700000032.5,"phase":"S","stage":4,"parent_id":"mixed2.P"}],"origins":[{"id":"mixed.origin","time":1699999963.0,"latitude":51.35,"longitude":25.9,"depth_km":10.0,"arrivals":[{"pick_id":"mixed.P","phase":"P","distance_km":243.0},{"pick_id":"mixed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"mixed.ML","value":3.0,"amplitude_ids":[],"station_values":[]}}],"alerts":[{"id":"mixed.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","MALN","","BH"],"grade":"probable","origin":{"id":"mixed.site.rivne","time":1699999963.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"mixed.P","phase":"P","distance_km":243.0},{"pick_id":"mixed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"mixed.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"mixed.site.khmelnytskyi","site_id":"khmelnytskyi","site_name":"Khmelnytskyi NPP","sensor":["XX","MALN","","BH"],"grade":"possible","origin":{"id":"mixed.site.khmelnytskyi","time":1699999963.0,"latitude":50.302,"longitude":26.647,"depth_km":0.0,"arrivals":[{"pick_id":"mixed.P","phase":"P","distance_km":243.0},{"pick_id":"mixed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"mixed.site.khmelnytskyi.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"mixed2.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","KIEV","","BH"],"grade":"strong","origin":{"id":"mixed2.site.rivne","time":1699999967.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"mixed2.P","phase":"P","distance_km":243.0},{"pick_id":"mixed2.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"mixed2.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}}]}');
INSERT INTO "events" VALUES('partly.event',1700001000.0,1,3.0,NULL,'{"id":"partly.event","author":"scptloc","picks":[{"id":"partly.P","sensor":["XX","MALN","","BH"],"channel":"BHZ","time":1700001000.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"partly2.P","sensor":["XX","KIEV","","BH"],"channel":"BHZ","time":1700001004.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"partly.S","sensor":["XX","MALN","","BH"],"channel":"BHN","time":1700001028.5,"phase":"S","stage":4,"parent_id":"partly.P"},{"id":"partly2.S","sensor":["XX","KIEV","","BH"],"channel":"BHN","time":1700001032.5,"phase":"S","stage":4,"parent_id":"partly2.P"}],"origins":[{"id":"partly.origin","time":1700000963.0,"latitude":51.35,"longitude":25.9,"depth_km":10.0,"arrivals":[{"pick_id":"partly.P","phase":"P","distance_km":243.0},{"pick_id":"partly.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"partly.ML","value":3.0,"amplitude_ids":[],"station_values":[]}}],"alerts":[{"id":"partly.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","MALN","","BH"],"grade":"probable","origin":{"id":"partly.site.rivne","time":1700000963.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"partly.P","phase":"P","distance_km":243.0},{"pick_id":"partly.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"partly.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"partly.site.khmelnytskyi","site_id":"khmelnytskyi","site_name":"Khmelnytskyi NPP","sensor":["XX","MALN","","BH"],"grade":"possible","origin":{"id":"partly.site.khmelnytskyi","time":1700000963.0,"latitude":50.302,"longitude":26.647,"depth_km":0.0,"arrivals":[{"pick_id":"partly.P","phase":"P","distance_km":243.0},{"pick_id":"partly.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"partly.site.khmelnytskyi.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"partly2.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","KIEV","","BH"],"grade":"strong","origin":{"id":"partly2.site.rivne","time":1700000967.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"partly2.P","phase":"P","distance_km":243.0},{"pick_id":"partly2.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"partly2.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}}]}');
INSERT INTO "events" VALUES('dismissed.event',1700002000.0,1,3.0,NULL,'{"id":"dismissed.event","author":"scptloc","picks":[{"id":"dismissed.P","sensor":["XX","MALN","","BH"],"channel":"BHZ","time":1700002000.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"dismissed2.P","sensor":["XX","KIEV","","BH"],"channel":"BHZ","time":1700002004.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"dismissed.S","sensor":["XX","MALN","","BH"],"channel":"BHN","time":1700002028.5,"phase":"S","stage":4,"parent_id":"dismissed.P"},{"id":"dismissed2.S","sensor":["XX","KIEV","","BH"],"channel":"BHN","time":1700002032.5,"phase":"S","stage":4,"parent_id":"dismissed2.P"}],"origins":[{"id":"dismissed.origin","time":1700001963.0,"latitude":51.35,"longitude":25.9,"depth_km":10.0,"arrivals":[{"pick_id":"dismissed.P","phase":"P","distance_km":243.0},{"pick_id":"dismissed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"dismissed.ML","value":3.0,"amplitude_ids":[],"station_values":[]}}],"alerts":[{"id":"dismissed.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","MALN","","BH"],"grade":"probable","origin":{"id":"dismissed.site.rivne","time":1700001963.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"dismissed.P","phase":"P","distance_km":243.0},{"pick_id":"dismissed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"dismissed.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"dismissed.site.khmelnytskyi","site_id":"khmelnytskyi","site_name":"Khmelnytskyi NPP","sensor":["XX","MALN","","BH"],"grade":"possible","origin":{"id":"dismissed.site.khmelnytskyi","time":1700001963.0,"latitude":50.302,"longitude":26.647,"depth_km":0.0,"arrivals":[{"pick_id":"dismissed.P","phase":"P","distance_km":243.0},{"pick_id":"dismissed.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"dismissed.site.khmelnytskyi.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}},{"id":"dismissed2.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","KIEV","","BH"],"grade":"strong","origin":{"id":"dismissed2.site.rivne","time":1700001967.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"dismissed2.P","phase":"P","distance_km":243.0},{"pick_id":"dismissed2.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"dismissed2.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}}]}');
INSERT INTO "events" VALUES('seen.event',1700003000.0,1,3.0,NULL,'{"id":"seen.event","author":"scptloc","picks":[{"id":"seen.P","sensor":["XX","MALN","","BH"],"channel":"BHZ","time":1700003000.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"seen.S","sensor":["XX","MALN","","BH"],"channel":"BHN","time":1700003028.5,"phase":"S","stage":4,"parent_id":"seen.P"}],"origins":[{"id":"seen.origin","time":1700002963.0,"latitude":51.35,"longitude":25.9,"depth_km":10.0,"arrivals":[{"pick_id":"seen.P","phase":"P","distance_km":243.0},{"pick_id":"seen.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"seen.ML","value":3.0,"amplitude_ids":[],"station_values":[]}}],"alerts":[{"id":"seen.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","MALN","","BH"],"grade":"probable","origin":{"id":"seen.site.rivne","time":1700002963.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"seen.P","phase":"P","distance_km":243.0},{"pick_id":"seen.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"seen.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}}]}');
INSERT INTO "events" VALUES('new.event',1700004000.0,1,3.0,NULL,'{"id":"new.event","author":"scptloc","picks":[{"id":"new.P","sensor":["XX","MALN","","BH"],"channel":"BHZ","time":1700004000.0,"phase":"P","stage":4,"station":[50.7,29.22,0.0],"bearing":{"backazimuth_deg":288.0,"backazimuth_sigma_deg":4.0,"emergence_deg":40.0}},{"id":"new.S","sensor":["XX","MALN","","BH"],"channel":"BHN","time":1700004028.5,"phase":"S","stage":4,"parent_id":"new.P"}],"origins":[{"id":"new.origin","time":1700003963.0,"latitude":51.35,"longitude":25.9,"depth_km":10.0,"arrivals":[{"pick_id":"new.P","phase":"P","distance_km":243.0},{"pick_id":"new.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"new.ML","value":3.0,"amplitude_ids":[],"station_values":[]}}],"alerts":[{"id":"new.site.rivne","site_id":"rivne","site_name":"Rivne NPP","sensor":["XX","MALN","","BH"],"grade":"probable","origin":{"id":"new.site.rivne","time":1700003963.0,"latitude":51.327,"longitude":25.892,"depth_km":0.0,"arrivals":[{"pick_id":"new.P","phase":"P","distance_km":243.0},{"pick_id":"new.S","phase":"S","distance_km":243.0}],"magnitude":{"id":"new.site.rivne.ML","value":3.0,"amplitude_ids":[],"station_values":[]}},"evidence":{"omega_p":0.9,"omega_s":0.9,"f":0.81,"expected_backazimuth_deg":286.0,"backazimuth_tolerance_deg":22.0,"measured_backazimuth_deg":288.0,"expected_emergence_deg":32.0,"measured_emergence_deg":40.0,"expected_delay_s":28.0,"delay_tolerance_s":4.5,"measured_delay_s":28.5}}]}');
CREATE TABLE former_ids (
    id TEXT PRIMARY KEY,
    pick_id TEXT NOT NULL,
    time REAL NOT NULL
) WITHOUT ROWID;
CREATE TABLE health (
    author TEXT NOT NULL,
    sensor TEXT NOT NULL,
    heard REAL NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (author, sensor)
);
CREATE TABLE modules (
    author TEXT PRIMARY KEY,
    heard REAL NOT NULL
);
CREATE TABLE receivers (
    key TEXT PRIMARY KEY,      -- a hash, as an address may hold a secret
    label TEXT NOT NULL,
    revision INTEGER NOT NULL  -- alerts up to it have been considered
);
CREATE TABLE signals (
    pick_id TEXT PRIMARY KEY,
    event_id TEXT NOT NULL REFERENCES events ON DELETE CASCADE,
    station TEXT NOT NULL
) WITHOUT ROWID;
INSERT INTO "signals" VALUES('dismissed2.P','dismissed.event','XX.KIEV');
INSERT INTO "signals" VALUES('dismissed.P','dismissed.event','XX.MALN');
INSERT INTO "signals" VALUES('mixed2.P','mixed.event','XX.KIEV');
INSERT INTO "signals" VALUES('mixed.P','mixed.event','XX.MALN');
INSERT INTO "signals" VALUES('new.P','new.event','XX.MALN');
INSERT INTO "signals" VALUES('partly2.P','partly.event','XX.KIEV');
INSERT INTO "signals" VALUES('partly.P','partly.event','XX.MALN');
INSERT INTO "signals" VALUES('seen.P','seen.event','XX.MALN');
CREATE TABLE sites (
    station TEXT NOT NULL,
    id TEXT NOT NULL,
    distance_km REAL,          -- from the site's own S−P, if it has one
    body TEXT NOT NULL,
    PRIMARY KEY (station, id)
);
INSERT INTO "sites" VALUES('XX.MALN','rivne',NULL,'{"id":"rivne","name":"Rivne NPP","latitude":51.327,"longitude":25.892}');
INSERT INTO "sites" VALUES('XX.MALN','khmelnytskyi',NULL,'{"id":"khmelnytskyi","name":"Khmelnytskyi NPP","latitude":50.302,"longitude":26.647}');
CREATE TABLE state (
    revision INTEGER NOT NULL, -- grows with each change that a page would show, health apart
    keep_days REAL NOT NULL    -- 0 keeps everything
);
INSERT INTO "state" VALUES(14,0.0);
CREATE TABLE stations (
    code TEXT PRIMARY KEY,     -- NET.STA
    latitude REAL,
    longitude REAL,
    monitor TEXT NOT NULL DEFAULT '{}'
);
INSERT INTO "stations" VALUES('XX.MALN',50.7,29.22,'{}');
INSERT INTO "stations" VALUES('XX.KIEV',50.7,29.22,'{}');
CREATE TABLE watched (
    station TEXT NOT NULL,
    day INTEGER NOT NULL,
    hours INTEGER NOT NULL,    -- bit h is set if there were data in hour h
    PRIMARY KEY (station, day)
) WITHOUT ROWID;
CREATE INDEX events_by_time ON events (time, notable, magnitude, type, id);
CREATE INDEX notable_events ON events (time) WHERE notable;
CREATE INDEX signals_by_event ON signals (event_id, station);
CREATE INDEX alerts_by_event ON alerts (event_id);
CREATE INDEX alerts_by_revision ON alerts (revision);
CREATE INDEX alerts_by_site ON alerts (site_id, time, grade, verdict, magnitude, event_id);
CREATE INDEX unseen_alerts ON alerts (site_id, time, raised, event_id, seen) WHERE seen = 0 AND event_id IS NOT NULL;
CREATE INDEX cuts_by_time ON cuts (time);
CREATE INDEX deliveries_by_state ON deliveries (receiver, state, time);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('alerts',11);
COMMIT;
