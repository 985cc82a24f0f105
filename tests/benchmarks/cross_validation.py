"""Scores each fold's weights on the records that they never saw, and prints the manual's figures.

    python tests/benchmarks/cross_validation.py FOLDS DATA [PART ...] [--records FILE]

FOLDS is what `python -m scpt.training --keep-folds` wrote, and DATA the reference recordings, whose scorer
lies beside them in tools/score.py.
"""

import argparse
import importlib.util
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ON_ONE_CORE = """
import os, sys
os.environ["SCPT_WEIGHTS"] = sys.argv.pop(1)
from scptcli.main import main
sys.exit(main(sys.argv[1:] + (["--jobs", "1"] if sys.argv[1] == "run" else [])))
"""
PARTS = ("wide/events", "wide/quiet", "wide/distant", "events", "quiet", "learned")


def load_scorer(data):
    spec = importlib.util.spec_from_file_location("score", data.parent / "tools" / "score.py")
    scorer = sys.modules["score"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    return scorer


def held_out(folds, data, part):
    """Yield each fold's folder with each set of a part that it scores, and that set's files."""
    for fold in sorted(folds.glob("fold-*")):
        files = [data / name for name in json.loads((fold / "held-out.json").read_text())]
        for folder in sorted({path.parents[1] for path in files if path.parents[2] == data / part}):
            yield fold, folder, [path for path in files if path.parents[1] == folder]


def score(scorer, part, fold, folder, files):
    command = [sys.executable, "-c", ON_ONE_CORE, str(fold)]
    if part.endswith("distant"):
        return scorer.score_distant(command, folder)
    if not part.endswith("quiet"):
        return scorer.score_set(command, folder, learn=part == "learned")
    with tempfile.TemporaryDirectory() as scratch:  # a set of noise is split among the folds
        own = Path(scratch, folder.name)
        (own / "waveforms").mkdir(parents=True)
        for path in (*files, *folder.glob("*.*")):
            (own / path.relative_to(folder)).symlink_to(path)
        return scorer.count_quiet(command, own)


def columns(scorer, part, scored):
    if part.endswith("quiet"):
        return {"all": scorer.summarise_quiet(scored)}
    groups = {"all": scored}
    if part.endswith("events"):
        for name in ("100-600km", "250km+"):
            least, most = scorer.GROUPS[name]
            groups[name] = [pair for pair in scored if least <= float(pair[0]["distance_km"]) <= most]
    for name in sorted({row["set"] for row, _ in scored}):
        groups[name] = [pair for pair in scored if pair[0]["set"] == name]
    return {name: scorer.summarise(pairs) for name, pairs in groups.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--records", type=Path, help="write each record's outcome to this CSV file")
    options = parser.parse_args()
    data, everything = options.data.resolve(), []
    scorer = load_scorer(data)
    for part in options.parts:
        jobs = held_out(options.folds.resolve(), data, part.replace("learned", "events"))
        with ThreadPoolExecutor(2) as pool:
            runs = [pool.submit(score, scorer, part, *job) for job in jobs]
        scored = [pair for run in runs for pair in run.result()]
        everything += scored
        table = columns(scorer, part, scored)
        print(f"\n{part:30}", *(f"{name[:9]:>9}" for name in table))
        for figure in table["all"]:
            cells = (f"{each[figure]:9.4g}" if figure in each else " " * 9 for each in table.values())
            print(f"{figure:30}", *cells, flush=True)
    if options.records:
        scorer.write_records(options.records, everything)


if __name__ == "__main__":
    main()
