from pathlib import Path

import numpy as np

from scptlearn.training.data import folds
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.data.waveform import Waveform


def record(kind, name, station, latitude=0):
    row = {"distance_km": "200", "latitude": str(latitude), "longitude": "0"} if kind != "quiet" else {}
    return LabelledRecord(kind, name, Path(), station, row, Waveform(np.zeros((3, 0), np.float32), 40))


def test_no_fold_learns_from_a_station_or_a_region_that_it_scores():
    records = [
        record("events", "a", "BOTH", 0),
        record("events", "a", "A", 20),
        record("events", "b", "BOTH", 40),
        record("events", "b", "B", 21),
        record("events", "c", "C", 60),
        record("quiet", "noise", "C"),
    ]
    scored_in = folds.assign(records, 3)
    assert scored_in == [0, 0, 1, 1, 2, 2]
    barred = [each.waveform.folds for each in folds.marked(records, scored_in)]
    assert barred == [0b011, 0b011, 0b011, 0b011, 0b100, 0b100]
