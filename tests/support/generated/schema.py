"""The XML schema of the station file, made from the definitions of its settings."""

from lxml import etree
from lxml.builder import ElementMaker

from scpt.config.definitions import NAMESPACE, Attribute, attributes, children
from scpt.config.settings import StationSettings
from scpt.config.values import as_text
from scpt.parsing.safe_xml import Element

_XS = "http://www.w3.org/2001/XMLSchema"
_TYPES = {float: "xs:double", bool: "xs:boolean", str: "xs:string"}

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
        etree.Comment(" Made from scpt/config/settings.py by `make reference`. "),
        _xs.element(content, ids, name="station"),
        targetNamespace=NAMESPACE,
        elementFormDefault="qualified",
    )
    return bytes(etree.tostring(schema, xml_declaration=True, encoding="UTF-8", pretty_print=True))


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
