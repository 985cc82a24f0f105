"""The Jinja environment of the pages and the report. It escapes everything that users wrote."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from scpt.model.times import duration
from scptdesk import wording
from scptdesk.database.events import sized_origin
from scptrun import formatting


def environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"words": wording, "fmt": formatting, "sized_origin": sized_origin}
    templates.filters |= {"utc": wording.utc, "duration": duration, "counted": formatting.counted}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates
