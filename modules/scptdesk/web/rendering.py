"""The templates, with all that users wrote escaped."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from scptdesk.database.events import sized_origin
from scptrun import wording


def environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"words": wording, "sized_origin": sized_origin}
    templates.filters |= {"utc": wording.utc, "span": wording.span, "counted": wording.counted}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates
