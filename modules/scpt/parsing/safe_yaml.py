"""The one YAML parser: plain data only, within limits, and with the line of every value."""

import re
from pathlib import Path

import yaml

from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_YAML_DEPTH, MAX_YAML_VALUES
from scpt.parsing.text import read_text

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def compose(path: Path, text: str | None = None) -> yaml.Node | None:
    """Return the tree of nodes, in which every scalar is still the text that was typed; None if empty.

    `text` is the file's, if the caller has read it already.
    """
    text = read_text(path) if text is None else text
    try:
        _check_size(text, path)
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except yaml.YAMLError as cause:
        raise _refusal(path, text, cause) from None
    if root is not None:
        _refuse_repeated_keys(root, path)
    return root


def line_of(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _check_size(text: str, path: Path) -> None:
    """Check the limits as if aliases were written out, before any tree is built."""
    count = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = MAX_YAML_VALUES  # an alias inside its own anchor never ends
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        if len(opened) > MAX_YAML_DEPTH:
            raise SettingsError(f"{path}: nested deeper than the limit of {MAX_YAML_DEPTH}")
        if count > MAX_YAML_VALUES:
            raise SettingsError(f"{path}: more values than the limit of {MAX_YAML_VALUES:,}")


def _refuse_repeated_keys(root: yaml.Node, path: Path) -> None:
    """Refuse them, as PyYAML would silently keep the last one, and a forgotten dash lose a whole entry."""
    nodes = [root]
    while nodes:
        node = nodes.pop()
        if isinstance(node, yaml.SequenceNode):
            nodes += node.value
        elif isinstance(node, yaml.MappingNode):
            lines: dict[str, int] = {}
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise SettingsError(f"{path}:{line_of(key)}: a key must be plain text")
                if key.value in lines:
                    first = f"{key.value[:40]!r} is already given on line {lines[key.value]}"
                    raise SettingsError(f"{path}:{line_of(key)}: {first}; give it once")
                lines[key.value] = line_of(key)
                nodes.append(value)


def _refusal(path: Path, text: str, cause: Exception) -> SettingsError:
    mark = getattr(cause, "problem_mark", None)
    problem = " ".join(str(getattr(cause, "problem", None) or cause).split())[:200]
    if "nesting depth" in problem:  # newer parsers stop at a depth of their own before they give any event
        return SettingsError(f"{path}: nested deeper than the limit of {MAX_YAML_DEPTH}")
    if mark is None:
        return SettingsError(f"{path}: not valid YAML: {problem}")
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    above = "".join(text.split("\n")[max(mark.line - 1, 0) : mark.line])
    if "\t" in line or "\xa0" in line or ":\xa0" in above:
        problem += "; use plain spaces, not tabs or no-break spaces"
    elif "mapping values" in problem:
        problem += "; check the indent, and put a text that holds ': ' in quotes"
    elif line.count('"') > 2 or line.count("'") > 2:
        problem += "; a text that begins with a quote must end with it and hold no other, so use « » inside"
    elif re.search(r": +- *$", line):
        problem += "; for no value, leave it empty"
    return SettingsError(f"{path}:{mark.line + 1}: not valid YAML: {problem}")
