"""Tests the papers' claims on real waves in real noise. Run: python tests/benchmarks/papers_claims"""

import argparse
import os
import sys
from pathlib import Path

from chains import count_chains, try_records
from measures import Results, try_day
from rates import count_day
from showing import print_tables, save_plots
from trials import clear_waves, quiet_days


def main():
    parser = argparse.ArgumentParser(prog="papers_claims", description=__doc__)
    parser.add_argument(
        "--plots", type=Path, metavar="DIR", help="draw the plots here, such as docs/development/images"
    )
    parser.add_argument("--waves", type=int, default=60, help="how many records to add (default: 60)")
    parser.add_argument("--hours", type=float, default=24, help="of each quiet day (default: 24)")
    options = parser.parse_args()
    data = Path(os.environ.get("SCPT_REFERENCE_DATA", ""))
    if not (data / "quiet").is_dir():
        sys.exit("papers_claims: SCPT_REFERENCE_DATA must name the folder of reference recordings")
    waves, results = clear_waves(data, options.waves), Results()
    try_records(waves, results)
    for day in quiet_days(data, options.hours):
        hours = day.motion.shape[1] / day.sensor.rate_hz / 3600
        print(
            f"{len(waves)} waves in {hours:.1f} h of {day.sensor.id} at {day.sensor.rate_hz:g} Hz\n",
            flush=True,
        )
        try_day(day, waves, results)
        count_day(day, results)
        count_chains(day, results)
    print_tables(results)
    if options.plots:
        save_plots(results, options.plots)


main()
