"""Reads the file of recipients. It holds secrets, so an error names the line and never quotes it."""

import logging
import re
import stat
from collections.abc import Collection
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple, TypeVar

import yaml

from scpt.model.errors import SettingsError
from scpt.model.events import GRADES, Grade
from scpt.parsing.numbers import parse_number
from scpt.parsing.safe_yaml import compose, line_of
from scpt.parsing.spelling import suggestion, tidy
from scpt.parsing.time_zones import parse_zone
from scptdesk.language.translation import LANGUAGES, Locale
from scptdesk.notifications.messengers import messenger
from scptdesk.notifications.recipients import Recipient, cap_folder, command, webhook

VERSION = 1
MAX_REMINDERS = 10

_KINDS = ("apprise", "command", "webhook", "cap")
_KEYS = (
    *("name", *_KINDS, "environment", "cap-sender", "sites", "min-grade", "min-magnitude", "language"),
    *("time-zone", "remind-after-minutes", "reminders", "escalation", "silence", "exercises", "routine"),
)
_NEEDS = {
    "environment": "command",
    "cap-sender": "cap",
    "reminders": "remind-after-minutes",
    "escalation": "remind-after-minutes",
}
_FLAGS = {"yes": True, "no": False, "true": True, "false": False, "on": True, "off": False}

_T = TypeVar("_T", bound=str)
_log = logging.getLogger(__name__)


class Defaults(NamedTuple):
    """What the command line says, for the entries that do not."""

    min_grade: Grade = "possible"
    timeout_s: float = 30.0
    cap_sender: str | None = None
    cap_status: str = "Actual"
    locale: Locale = Locale()
    is_drill: bool = False


def read_recipients(path: Path, defaults: Defaults) -> list[Recipient]:
    try:
        root = compose(path)
    except SettingsError as error:  # the parser quotes keys and aliases
        raise SettingsError(re.sub(r"""(?<= )(['"])(?!: ).{2,}\1""", "a text", str(error))) from None
    if root is None:
        raise SettingsError(f"{path}: it is empty; it needs `version: {VERSION}` and `recipients:`")
    if stat.S_ISREG(mode := path.stat().st_mode) and mode & (stat.S_IROTH | stat.S_IWOTH):
        _log.warning("%s: other users can read or change its secrets; run `chmod o-rw` on it", path)
    top = _Mapping(path, root, ("version", "recipients"))
    if top.text("version") != str(VERSION):
        raise top.error("version", f"this scpt reads only `version: {VERSION}`")
    listed = top.nodes.get("recipients")
    if not isinstance(listed, yaml.SequenceNode):
        raise top.error("recipients", "give a list, with a dash before each recipient")
    lines: dict[str, int] = {}
    found = []
    for node in listed.value:
        entry = _Mapping(path, node, _KEYS)
        recipient = _routed(_addressed(entry, defaults), entry, defaults)
        if line := lines.get(recipient.address):
            raise SettingsError(f"{path}:{line_of(node)}: line {line} has the same address; give it once")
        lines[recipient.address] = line_of(node)
        if recipient.exercises or not defaults.is_drill:
            found.append(recipient)
    return found


class _Mapping:
    """Keys and their values, of which each getter returns None for a key that is not given."""

    def __init__(self, path: Path, node: yaml.Node, keys: Collection[str] | None) -> None:
        self.path, self._node = path, node
        if not isinstance(node, yaml.MappingNode):
            raise SettingsError(
                f"{path}:{line_of(node)}: expected `key: value`, with a space after the colon"
            )
        self.nodes: dict[str, yaml.Node] = {key.value: value for key, value in node.value}
        self._lines = {key.value: line_of(key) for key, _ in node.value}
        for name, line in self._lines.items():
            if keys is not None and name not in keys:
                raise SettingsError(f"{path}:{line}: unknown key; {suggestion(name, keys)}")

    def where(self, key: str) -> str:
        return f"{self.path}:{self._lines.get(key, line_of(self._node))}: {key}"

    def error(self, key: str, cause: str) -> SettingsError:
        return SettingsError(f"{self.where(key)}: {cause}")

    def text(self, key: str) -> str | None:
        if (node := self.nodes.get(key)) is None:
            return None
        if not isinstance(node, yaml.ScalarNode) or not node.value.strip() or "\0" in node.value:
            raise self.error(key, "give one value")
        return node.value.strip()

    def choice(self, key: str, choices: Collection[_T]) -> _T | None:
        if (text := self.text(key)) is None:
            return None
        if chosen := next((each for each in choices if each == text.lower()), None):
            return chosen
        raise self.error(key, suggestion(text, choices))

    def flag(self, key: str, default: bool) -> bool:
        return _FLAGS.get(self.choice(key, _FLAGS) or "", default)

    def number(self, key: str, low: float, high: float) -> float | None:
        try:
            return None if (text := self.text(key)) is None else parse_number(text, low, high)
        except ValueError:
            raise self.error(key, f"give a number from {low:g} to {high:g}, with no unit") from None


def _addressed(entry: _Mapping, defaults: Defaults) -> Recipient:
    kinds = [kind for kind in _KINDS if kind in entry.nodes]
    if len(kinds) != 1:
        raise entry.error(kinds[1] if kinds else "recipient", f"give exactly one of {', '.join(_KINDS)}")
    for key, needed in _NEEDS.items():
        if (
            key in entry.nodes
            and needed not in entry.nodes
            and (key != "escalation" or entry.flag(key, False))
        ):
            raise entry.error(key, f"it needs {needed}")
    kind, grade = kinds[0], entry.choice("min-grade", GRADES) or defaults.min_grade
    value, where = entry.text(kind) or "", entry.where(kind)
    if kind == "command":
        return command(value, grade, defaults.timeout_s, where, _environment(entry))
    if kind != "cap":
        if not re.fullmatch(r"\w+://\S*", value) and (kind == "webhook" or " " in value.partition("?")[0]):
            raise entry.error(kind, "give one address, with no quotes inside it and %20 for a space")
        return (messenger if kind == "apprise" else webhook)(value, grade, defaults.timeout_s, where)
    if "://" in value:
        raise entry.error(kind, "give a folder, not an address")
    sender = entry.text("cap-sender") or defaults.cap_sender
    return cap_folder(entry.path.parent / Path(value).expanduser(), grade, sender, defaults.cap_status, where)


def _routed(recipient: Recipient, entry: _Mapping, defaults: Defaults) -> Recipient:
    if "://" in (label := tidy(entry.text("name") or recipient.label)):
        raise entry.error("name", "it is shown on the desk and in logs, so it must hold no address")
    minutes, is_escalation = entry.number("remind-after-minutes", 0.01, 1440), entry.flag("escalation", False)
    if (reminders := entry.number("reminders", 1, MAX_REMINDERS) or recipient.reminders) % 1:
        raise entry.error("reminders", "give a whole number")
    language = entry.choice("language", LANGUAGES) or defaults.locale.language
    return replace(
        recipient,
        label=label,
        by_incident=True,
        locale=Locale(language, _zone(entry) or defaults.locale.zone),
        sites=_sites(entry),
        min_magnitude=entry.number("min-magnitude", -3, 10),
        remind_after_s=minutes and 60 * minutes,
        reminders=int(reminders),
        only_reminders=is_escalation,
        silence=entry.flag("silence", not is_escalation),
        routine=entry.flag("routine", False),
        exercises=entry.flag("exercises", defaults.is_drill),
    )


def _environment(entry: _Mapping) -> dict[str, str]:
    if "environment" not in entry.nodes:
        return {}
    variables = _Mapping(entry.path, entry.nodes["environment"], None)
    for name, node in variables.nodes.items():
        is_text = isinstance(node, yaml.ScalarNode) and "\0" not in node.value
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or not is_text:
            raise SettingsError(f"{entry.path}:{line_of(node)}: give a variable as `NAME: value`")
    return {name: node.value for name, node in variables.nodes.items()}


def _sites(entry: _Mapping) -> frozenset[str]:
    if (node := entry.nodes.get("sites")) is None:
        return frozenset()
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    if all(isinstance(item, yaml.ScalarNode) for item in items):
        ids = frozenset(tidy(name) for item in items for name in re.split("[,;]", item.value)) - {""}
        if ids:
            return ids
    raise entry.error("sites", "give ids, as in [rivne, kaniv]; for all sites, leave this line out")


def _zone(entry: _Mapping) -> tzinfo | None:
    try:
        zone = parse_zone(text) if (text := entry.text("time-zone")) else None
    except ValueError:
        raise entry.error("time-zone", "give a zone such as Europe/Kyiv") from None
    return (zone.clocks or zone.rules) if zone else None
