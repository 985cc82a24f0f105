"""`scpt events`: lists or exports the events in a database."""

import argparse
import codecs
import sys
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.model.events import GRADES
from scpt.parsing.numbers import parse_number
from scpt.runtime.options import argument_type, utc_time
from scpt.system.files import replacing
from scpt.system.overwriting import refuse_to_overwrite
from scptcli.arguments import whole_number

_FORMATS = {".txt": "table", ".csv": "csv", ".geojson": "geojson", ".json": "geojson", ".xml": "quakeml"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("store", type=Path, metavar="DATABASE", help="written by `scpt run --store` or `scpt view`")
    add("-o", "--output", type=Path, metavar="FILE", help="write here instead of standard output")
    formats = tuple(dict.fromkeys(_FORMATS.values()))
    add("--format", choices=formats, help="by default a table, or by the output's suffix")
    add = parser.add_argument_group("filters").add_argument
    add("--start", type=utc_time, metavar="TIME", help="first pick at or after this UTC time")
    add("--end", type=utc_time, metavar="TIME", help="first pick before this UTC time")
    add("--station", type=_station, metavar="NET.STA", help="picked at this station")
    add("--min-magnitude", type=argument_type(parse_number), metavar="ML", help="of this magnitude or more")
    add("--type", choices=("earthquake", "explosion", "undecided"), help="of this type")
    add("--located", action="store_true", help="with an origin or an alert")
    add("--alerts", action="store_true", help="with an alert")
    add("--site", metavar="ID", help="with an alert for this site")
    add("--min-grade", choices=GRADES, help="with an alert of this grade or higher, not withdrawn")
    add("--verdict", choices=("confirmed", "dismissed", "open"), help="with an alert that has this verdict")
    add("--reviewed", action="store_true", default=None, help="reviewed by an analyst")
    add("--exercises", action="store_true", help="include those of `scpt drill`")
    add("--last", type=whole_number, metavar="N", help="only the newest N")


def run(options: argparse.Namespace) -> None:
    from scptdesk.database import queries
    from scptdesk.database.connection import Database
    from scptdesk.database.exports import WRITERS
    from scptrun.formatting import counted

    output, name = options.output, _format(options)
    if output and output.resolve() == options.store.resolve():
        raise ScptError(f"{output}: the output would overwrite the database")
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
        with_exercises=options.exercises,
        reviewed=options.reviewed,
    )
    with Database.open(options.store, create=False) as database, database.reading():
        entries = queries.find_in_order(database, wanted, options.last)
        if output:
            with replacing(output) as file:
                file.write(codecs.BOM_UTF8 if name == "csv" else b"")  # or Excel garbles Ukrainian names
                WRITERS[name](entries, file)
        else:
            WRITERS[name](entries, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        if not queries.count(database, wanted):
            real = queries.count(database, queries.Filter(with_exercises=False))
            held = counted(real, "event")
            if drilled := queries.count(database, queries.Filter()) - real:
                held += f", and {drilled} from drills, which --exercises includes"
            print(f"scpt: no event matches; the database holds {held}", file=sys.stderr)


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
