"""What `scpt train` leaves: the report of its gain, and the folder of weights."""

import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from scpt.analysis.fitted import folder, write_fitted
from scpt.config.weights import FILE_NAME, NETWORKS, SHIPPED
from scpt.model.errors import ScptError
from scpt.system.files import replace_file
from scptlearn.training.adaptation import trials
from scptlearn.training.adaptation.job import Records
from scptlearn.training.adaptation.selection import FOLDS, JUDGED_BY, Comparison, Outcome
from scptrun.formatting import counted

REPORT = "report.txt"

_OWN_FILES = {FILE_NAME, REPORT, *(f"{name}.npz" for name in NETWORKS)}
_MEASURES = {
    trials.PICKED: "P picked",
    trials.DIRECTION: f"direction within {trials.RIGHT_DEG:g}°",
    trials.DISTANCE: f"S−P within {trials.RIGHT_SHARE:.0%}",
}
_ROW = "  {:10} {:22} {:>6} {:>6} {:>12}  {}"


def report(records: Records, lost: Mapping[str, int], outcome: Outcome) -> Iterator[str]:
    sensors = counted(len({record.station for record in records.events}), "sensor")
    hours = sum(record.waveform.duration_s for record in records.noise) / 3600
    used = f"{counted(len(records.events), 'record')} of {counted(records.event_count, 'event')} at {sensors}"
    yield f"{used}, and {hours:.1f} h of noise"
    yield from (f"not used: {count:,} that {cause}" for cause, count in lost.items())
    copies = f"each record with {trials.FAINT_COPIES} fainter copies"
    yield f"Each network alone, on events held out in {FOLDS} periods, {copies}:"
    yield _ROW.format("", "", "before", "after", "gain", "").rstrip()
    for name, column in JUDGED_BY.items():
        if name not in outcome.alone:
            yield f"  {name:10} not trained: detection is adapted only with a day or so of continuous data"
            continue
        verdict = f"not kept: {outcome.rejected[name]}" if name in outcome.rejected else "kept"
        yield _row(name, outcome.alone[name], column, verdict)
    if outcome.together is None or outcome.simulated is None:
        yield "No network is better than the usual one, so nothing is written. Keep the usual weights."
        return
    yield "Those that are kept, together:"
    for title, comparison in ("held out", outcome.together), ("simulated", outcome.simulated):
        yield from (_row(title, comparison, column) for column in _MEASURES)


def check_folder(path: Path) -> None:
    """Refuse a place whose content would be lost, before any work is done."""
    if path.resolve() in (SHIPPED.resolve(), folder().resolve()):
        raise ScptError(f"{path} holds the weights that training starts from; name another folder")
    if path.exists() and not (path.is_dir() and {each.name for each in path.iterdir()} <= _OWN_FILES):
        raise ScptError(f"{path} holds something else than weights; give --output a folder of its own")
    above = next(each for each in path.resolve().parents if each.exists())
    if not (above.is_dir() and os.access(above, os.W_OK)):
        raise ScptError(f"{path} cannot be made, as {above} is no folder that can be written to")


def write_folder(path: Path, outcome: Outcome, text: str) -> None:
    """Replace the whole folder, so that no reload finds the networks of two trainings in it."""
    assert outcome.networks
    assert outcome.values
    check_folder(path)
    target = path.resolve()
    draft, old = (target.with_name(f".{target.name}.{os.getpid()}.{end}") for end in ("part", "old"))
    try:
        draft.mkdir(parents=True)
        for name, data in outcome.networks.items():
            replace_file(draft / f"{name}.npz", data)
        write_fitted(draft, outcome.values)
        replace_file(draft / REPORT, text.encode())
        if target.exists():
            target.rename(old)
        draft.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for each in draft, old:
            shutil.rmtree(each, ignore_errors=True)


def _row(title: str, comparison: Comparison, column: int, remark: str = "") -> str:
    shares = (f"{each[:, column].mean():.1%}" for each in (comparison.before, comparison.after))
    gain, error = comparison.gain(column)
    return _ROW.format(
        title, _MEASURES[column], *shares, f"{100 * gain:+.1f} ± {100 * error:.1f}", remark
    ).rstrip()
