"""Writes a station file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lxml import etree

from scpt.config.definitions import NAMESPACE, Attribute, SiteList, attributes, children
from scpt.config.settings import StationSettings
from scpt.config.values import as_text
from scpt.model.sites import Site
from scpt.parsing.safe_xml import Element


def station_xml(
    settings: StationSettings, site_lists: Sequence[str] = (), remarks: Sequence[str] = ()
) -> bytes:
    """Return a station file that holds what differs from the defaults. Remarks become comments."""
    root = etree.Element(f"{{{NAMESPACE}}}station", _texts(settings), nsmap={None: NAMESPACE})
    for child in children().values():
        if child.model is SiteList:
            parts = [SiteList(name) for name in site_lists]
        else:
            parts = getattr(settings, child.field) if child.repeats else [getattr(settings, child.field)]
        for texts in filter(None, map(_texts, parts)):
            etree.SubElement(root, f"{{{NAMESPACE}}}{child.name}", texts)
    root.extend(map(_comment, remarks))
    etree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="utf-8") + b"\n"


def site_xml(site: Site) -> str:
    return etree.tostring(etree.Element("site", _texts(site)), encoding="unicode")


def _texts(part: Any) -> dict[str, str]:
    values = ((name, own, getattr(part, own.field)) for name, own in attributes(part.__class__).items())
    return {
        name: as_text(value)
        for name, own, value in values
        # An orientation is written in full: its zeros are measured values, not defaults.
        if own.required or not _is_implied(part, own) or name in ("azimuth", "dip")
    }


def _is_implied(part: Any, setting: Attribute) -> bool:
    """Tell whether a setting would have its value if it were left out, as an ML scale's coefficients do."""
    is_default = getattr(part, setting.field) == setting.default
    return is_default or replace(part, **{setting.field: setting.default}) == part


def _comment(remark: str) -> Element:
    while "--" in remark:
        remark = remark.replace("--", "- -")
    return etree.Comment(f" {remark} ")
