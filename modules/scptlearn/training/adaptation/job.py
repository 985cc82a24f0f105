"""The work of `scpt train`, from an archive to the networks that are worth keeping."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scpt.analysis.fitted import fitted, folder
from scpt.config.weights import NETWORKS, read_weights
from scpt.model.errors import DataError
from scptlearn.training.adaptation.archive import Archive
from scptlearn.training.adaptation.scale import Networks, Scale
from scptlearn.training.adaptation.selection import FOLDS, Mapper, Outcome, Selection, in_folds
from scptlearn.training.data.corpus import Corpus
from scptlearn.training.data.examples import Table, concatenated
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.data.waveform import Waveform
from scptrun.formatting import counted

MIN_EVENTS, MIN_RECORDS = 12, 30
"""With fewer, a gain could not be told from chance."""

_COPIES_PER_JOB = 125

Tuner = Callable[[dict[str, Table], Networks, bool, int, int], Networks]
"""Takes the examples, the usual networks, whether there is real noise, a seed, and a bit for each fold that
it must not learn from. It returns the networks that it has trained."""


class Effort(NamedTuple):
    """The augmented records to learn from, and the simulated sources and pieces of noise to test on."""

    copies: int = 2000
    sources: int = 600
    noises: int = 120


class Records(NamedTuple):
    events: list[LabelledRecord]
    noise: list[LabelledRecord]

    @property
    def event_count(self) -> int:
        return len({record.row["origin_time"] for record in self.events})


def read_records(archive: Archive, seed: int) -> Records:
    """Refuse an archive that has too little, with what became of the rest."""
    records = Records(archive.events(), [])
    if records.event_count < MIN_EVENTS or len(records.events) < MIN_RECORDS:
        found = f"{counted(len(records.events), 'record')} of {counted(records.event_count, 'event')}"
        causes = [f"{count:,} {cause}" for cause, count in archive.lost.items()] + list(
            archive.summary.remarks()
        )[:3]
        if not (causes or records.events):
            causes = ["no event of the catalogue falls into the data, at 8 to 1,500 km from a station"]
        wanted = f"it takes {MIN_RECORDS} of {MIN_EVENTS}"
        raise DataError("; ".join([f"too little to train on: {found}, and {wanted}", *causes]))
    return records._replace(noise=archive.noise(np.random.default_rng(seed)))


def adapt(
    records: Records, tune: Tuner, mapper: Mapper, seed: int, say: Callable[[str], None], effort: Effort
) -> Outcome:
    """Start from the usual weights, and never from a station's own, which may know the held-out events."""
    read_weights(folder())
    usual = {name: (folder() / f"{name}.npz").read_bytes() for name in NETWORKS}
    held_out, marked = in_folds(records.events, records.noise[::2])
    corpus = Corpus(marked, np.random.default_rng(seed))

    def make(first: int) -> dict[str, Table]:
        rng = np.random.default_rng([seed, 1, first])
        return corpus.examples(min(_COPIES_PER_JOB, effort.copies - first), rng)

    say("augmenting the records, and simulating other sources")
    tables = concatenated(mapper(make, range(0, effort.copies, _COPIES_PER_JOB)))
    unseen, rng = Corpus([], np.random.default_rng(seed)), np.random.default_rng([seed, 2])
    real, simulated = records.noise[1::2], _records([unseen.disturbed(rng) for _ in range(effort.noises)])
    scale = Scale((real, simulated), usual, fitted())
    say(f"training {FOLDS + 1} times on {len(tables['source']['kind']):,} signals")
    tuned = list(
        mapper(partial(tune, tables, usual, scale.uses(real), seed), [*(1 << k for k in range(FOLDS)), 0])
    )
    say("testing on the held-out events")
    sources = _records([unseen.simulated(rng) for _ in range(effort.sources)])
    return Selection(usual, fitted(), tuned, held_out, sources, scale, mapper, seed).outcome()


def _records(waveforms: Sequence[Waveform]) -> list[LabelledRecord]:
    return [LabelledRecord("events" if one.labels else "quiet", "", Path(), "", {}, one) for one in waveforms]
