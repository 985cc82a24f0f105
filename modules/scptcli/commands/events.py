"""`scpt events`: lists or exports what a store holds."""

import argparse
import codecs
import sys
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.model.events import GRADES
from scpt.parsing.numbers import parse_number
from scpt.runtime.options import utc_time
from scpt.system.files import replacing
from scpt.system.overwriting import refuse_to_overwrite
from scptdesk.notifications.options import not_negative

_FORMATS = {".txt": "table", ".csv": "csv", ".geojson": "geojson", ".json": "geojson", ".xml": "quakeml"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "store", type=Path, metavar="STORE", help="a file that `scpt run` or `scpt view` filled"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write there, not to standard output"
    )
    parser.add_argument(
        "--format",
        choices=tuple(dict.fromkeys(_FORMATS.values())),
        help="by default a table, or what the output's ending says: .csv, .geojson, .xml",
    )
    add = parser.add_argument_group("filters").add_argument
    add("--start", type=utc_time, metavar="TIME", help="first picked at or after this UTC time")
    add("--end", type=utc_time, metavar="TIME", help="first picked before this UTC time")
    add("--station", type=_station, metavar="NET.STA", help="seen at this station")
    add("--min-magnitude", type=_magnitude, metavar="ML", help="of this magnitude or more")
    add("--type", choices=("earthquake", "explosion", "undecided"), help="of this type")
    add("--located", action="store_true", help="with an origin or an alert, not lone picks")
    add("--alerts", action="store_true", help="with an alert")
    add("--site", metavar="ID", help="with an alert for this site")
    add("--min-grade", choices=GRADES, help="with a standing alert of this grade or higher")
    add("--verdict", choices=("confirmed", "dismissed", "open"), help="with an alert judged so")
    add("--last", type=not_negative, metavar="N", help="only the newest N")


def run(options: argparse.Namespace) -> None:
    from scptdesk.database import queries
    from scptdesk.database.connection import Database
    from scptdesk.database.exports import WRITERS
    from scptrun.wording import counted

    output, name = options.output, _format(options)
    if output and output.resolve() == options.store.resolve():
        raise ScptError(f"{output}: the output would overwrite the store")
    refuse_to_overwrite(output, [options.store])
    wanted = queries.Filter(
        start=options.start,
        end=options.end,
        station=options.station,
        min_magnitude=options.min_magnitude,
        type=options.type,
        notable=options.located,
        alerted=options.alerts,
        site_id=options.site,
        min_grade=options.min_grade,
        verdict=options.verdict,
    )
    with Database.open(options.store, create=False) as store, store.reading():
        entries = queries.find_in_order(store, wanted, options.last)
        if output:
            with replacing(output) as file:
                file.write(codecs.BOM_UTF8 if name == "csv" else b"")  # or Excel garbles Ukrainian names
                WRITERS[name](entries, file)
        else:
            WRITERS[name](entries, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        if not queries.count(store, wanted):
            held = counted(queries.count(store, queries.Filter()), "event")
            print(f"scpt: no event fits; the store holds {held}", file=sys.stderr)


def _magnitude(text: str) -> float:
    try:
        return parse_number(text)
    except ValueError as cause:
        raise argparse.ArgumentTypeError(str(cause)) from None


def _station(text: str) -> str:
    if text.count(".") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} names no station; write NET.STA, as in UA.MALN")
    return text


def _format(options: argparse.Namespace) -> str:
    if options.format or not options.output:
        return options.format or "table"
    if options.output.suffix.lower() not in _FORMATS:
        raise ScptError(f"{options.output}: give --format, or end the name in one of {', '.join(_FORMATS)}")
    return _FORMATS[options.output.suffix.lower()]
