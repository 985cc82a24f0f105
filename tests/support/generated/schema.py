"""The station schema and the manual's tables, made from the model.

After changing the model, run `python -m scpt.config.schema` in the top folder of a checkout.
"""

import re
from pathlib import Path

from lxml import etree
from lxml.builder import ElementMaker

from scpt.config.definitions import NAMESPACE, Attribute, attributes, children
from scpt.config.settings import StationSettings
from scpt.config.values import as_text
from scpt.parsing.numbers import range_in_words
from scpt.parsing.safe_xml import Element

_XS = "http://www.w3.org/2001/XMLSchema"
_TYPES = {float: "xs:double", int: "xs:integer", bool: "xs:boolean", str: "xs:string"}
_TABLE = re.compile(r"(<!-- settings of (?P<element>[\w-]+) -->\n)(?:\|.*\n)*")

_xs = ElementMaker(namespace=_XS, nsmap={"xs": _XS, "s": NAMESPACE})


def station_schema() -> bytes:
    elements = [
        _xs.element(_xs.complexType(*map(_attribute, attributes(child.model).values())), name=child.name)
        for child in children().values()
    ]
    own = map(_attribute, attributes(StationSettings).values())
    content = _xs.complexType(_xs.choice(*elements, minOccurs="0", maxOccurs="unbounded"), *own)
    ids = _xs.unique(_xs.selector(xpath="s:site"), _xs.field(xpath="@id"), name="site-ids")
    schema = _xs.schema(
        etree.Comment(" Made from scpt/settings/model.py by `python -m scpt.config.schema`. "),
        _xs.element(content, ids, name="station"),
        targetNamespace=NAMESPACE,
        elementFormDefault="qualified",
    )
    return bytes(etree.tostring(schema, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def with_current_tables(manual: str) -> str:
    """Renew the table under each `<!-- settings of ELEMENT -->` of a page."""
    models = {"station": StationSettings} | {name: child.model for name, child in children().items()}
    return _TABLE.sub(lambda found: found[1] + _table(models[found["element"]]), manual)


def _attribute(attribute: Attribute) -> Element:
    bounds = (("minInclusive", attribute.about.low), ("maxInclusive", attribute.about.high))
    facets = [_xs(name, value=as_text(value)) for name, value in bounds if value is not None]
    facets += (_xs.enumeration(value=choice) for choice in attribute.choices)
    element = _xs.attribute(_xs.annotation(_xs.documentation(attribute.about.help)), name=attribute.name)
    if facets:
        element.append(_xs.simpleType(_xs.restriction(*facets, base=_TYPES[attribute.kind])))
    else:
        element.set("type", _TYPES[attribute.kind])
    if attribute.required:
        element.set("use", "required")
    return element


def _table(model: type) -> str:
    rows = ["| Attribute | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, attribute in attributes(model).items():
        default = "" if attribute.default in (None, "") else f"`{as_text(attribute.default)}`"
        cells = (f"`{name}`", "required" if attribute.required else default, _values(attribute))
        rows.append(f"| {' | '.join(cells)} | {attribute.about.help} |")
    return "".join(f"{row}\n" for row in rows)


def _values(attribute: Attribute) -> str:
    if choices := ("true", "false") if attribute.kind is bool else attribute.choices:
        return ", ".join(f"`{choice}`" for choice in choices)
    return "text" if attribute.kind is str else range_in_words(attribute.about.low, attribute.about.high)


if __name__ == "__main__":
    Path("share/station.xsd").write_bytes(station_schema())
    page = Path("docs/configuration.md")
    page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
