"""Names the usual mistakes in typed XML, for which the parser's own messages are of no help."""

import re

from scpt.parsing.spelling import quoted

_COMMENT_OR_TAG = re.compile(r"<!--(?P<comment>.*?)(?:-->|\Z)|<(?P<tag>[^\W\d][\w:.-]*+)", re.DOTALL)
_ATTRIBUTE = re.compile(r"""\s*+(?P<name>[^\W\d][\w:.-]*+)\s*+=\s*+(?P<value>"[^"]*+"|'[^']*+'|[^\s>]*+)""")
_AFTER_VALUE = re.compile(r"""\s*+/?>|\s++[^\W\d][\w:.-]*+\s*+=""")
_NEXT_ATTRIBUTE = re.compile(r"[a-z][\w-]*+\s*+=")
_SWALLOWED = re.compile(r"""(\s[a-z][\w-]*+\s*+=\s*+["']\Z)|/>""")
_TYPOGRAPHIC_QUOTES = tuple("“”„«»‘’″")
_COORDINATES = ("latitude", "longitude")


def first_mistake(text: str) -> str | None:
    """Return "LINE: cause and remedy" for the first mistake in a document that is not well-formed."""
    position = 0
    while start := _COMMENT_OR_TAG.search(text, position):
        position = start.end()
        if "--" in (start["comment"] or ""):
            return f"{_line(text, start.start())}: a comment must not hold --; write a single - in its place"
        while start["tag"] and (attribute := _ATTRIBUTE.match(text, position)):
            position = attribute.end()
            if cause := _mistake_in(attribute["name"], attribute["value"], text[position : position + 200]):
                return f"{_line(text, attribute.start('name'))}: {cause}"
    return None


def _mistake_in(name: str, value: str, after: str) -> str | None:
    if value.startswith(_TYPOGRAPHIC_QUOTES):
        return f'{name} stands in typographic quotes; use plain quotes, as in {name}="..."'
    if not value.startswith(("'", '"')):
        return f'a value must stand in plain quotes, as in {name}="..."'
    quote = value[0]
    if len(value) < 2 or value[-1] != quote or _SWALLOWED.search(value):
        return f"the quotes of {name} are not closed; end its value with {quote}"
    if "<" in value:
        return f"{name} holds <; write it as &lt;"
    if _AFTER_VALUE.match(after):
        return None
    if _NEXT_ATTRIBUTE.match(after):
        return f"a space is missing after the value of {name}"
    if after.lstrip()[:1] in (",", ";"):
        return f"remove the {after.lstrip()[0]} after the value of {name}; only spaces separate attributes"
    if quote not in after.partition("\n")[0]:
        return f"the tag is not closed after the value of {name}; end it with />"
    remedy = 'write &quot; for each " inside it, or use « »' if quote == '"' else "put it in double quotes"
    if name in _COORDINATES:
        remedy = "write the seconds with ″ or with no mark" if quote == '"' else remedy
    return f"{name} holds quotes inside its quotes, so it ends at {quoted(value[1:-1])}; {remedy}"


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
