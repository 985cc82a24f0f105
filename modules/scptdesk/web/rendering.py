"""The Jinja environment of the pages and the report. It escapes everything that users wrote."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from scptdesk import wording
from scptdesk.incidents.assessment import sized_origin
from scptdesk.language import times
from scptdesk.language.translation import LANGUAGES, catalogue, current_locale
from scptrun import formatting


def environment() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.i18n"],
    )
    templates.policies["ext.i18n.trimmed"] = True
    templates.install_gettext_callables(  # type: ignore[attr-defined]
        lambda message: catalogue().gettext(message),
        lambda singular, plural, count: catalogue().ngettext(singular, plural, count),
        newstyle=True,
    )
    templates.globals |= {"words": wording, "fmt": formatting, "sized_origin": sized_origin}
    templates.globals |= {"locale": current_locale, "languages": LANGUAGES, "theme": "day", "is_drill": False}
    templates.filters |= {"utc": times.utc, "local": times.local, "utc_and_local": times.utc_and_local}
    templates.filters |= {"clock": times.clock, "duration": times.duration}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates
