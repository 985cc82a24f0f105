"""Reads SeisComP's .cfg files: `key = value, value`, blocks, variables, `include` and `del`."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_TEXT_BYTES
from scpt.parsing.text import decode, read_bytes
from scpt.system.seiscomp_root import expanded_path

MAX_CFG_DEPTH = 16
"""The deepest nesting of blocks, and of files that include files."""
MAX_CFG_FILES = 256
MAX_CFG_CHARACTERS = 4 << 20
"""The length of all values together, once their variables are filled in."""

_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|\#[^\n]*|\\[^\S\n]*(?:\n|\Z))
      | (?P<sign>[\n=,{}])
      | \\(?P<escaped>.)
      | "(?P<quoted>(?:[^"\\]|\\.)*+)"
      | (?P<word>(?:\$\{[^{}\n]*+\}|\$(?!\{)|[^\s\#\\"$=,{}])++)""",
    re.VERBOSE | re.DOTALL,
)
_VARIABLE = re.compile(r"\$\{([^{}\n]*+)\}")
_CONTROL = {"n": "\n", "t": "\t"}


Blocks = tuple[str, ...]
"""The names of the blocks around a statement, the outermost first."""


class Entry(NamedTuple):
    values: tuple[str, ...]
    where: str
    """Its FILE:LINE, for messages."""


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class Cfg:
    """The entries read so far. A later assignment replaces an earlier one, and may refer to it."""

    def __init__(self, folders: Mapping[str, Path] | None = None) -> None:
        self.entries: dict[str, Entry] = {}
        self._folders = folders or {}
        self._files = self._characters = 0

    def read(self, path: Path, blocks: Blocks = (), depth: int = 0) -> None:
        self.parse(self._text_of(path, depth), path, blocks, depth)

    def parse(self, text: str, path: Path, blocks: Blocks = (), depth: int = 0) -> None:
        outer = len(blocks)
        for words, end in _statements(text, path):
            where = f"{path}:{(words[0] if words else end).line}"
            if end.kind == "{":
                if len(words) != 1 or words[0].kind != "word":
                    cause = "a block begins with one name and {; quote a { in a value"
                    raise SettingsError(f"{where}: {cause}")
                if len(blocks := (*blocks, words[0].text)) > MAX_CFG_DEPTH:
                    cause = f"blocks are nested deeper than the limit of {MAX_CFG_DEPTH}"
                    raise SettingsError(f"{where}: {cause}")
                continue
            if words:
                self._execute(words, where, path, blocks, depth)
            if end.kind == "}":
                if len(blocks) == outer:
                    raise SettingsError(f"{where}: this }} closes no block")
                blocks = blocks[:-1]
        if len(blocks) > outer:
            raise SettingsError(f"{path}: the block {blocks[-1][:60]} is never closed with }}")

    def _text_of(self, path: Path, depth: int) -> str:
        self._files += 1
        if depth > MAX_CFG_DEPTH or self._files > MAX_CFG_FILES:
            raise SettingsError(f"{path}: too many files are included; does one include itself?")
        data = read_bytes(path, MAX_TEXT_BYTES)
        try:
            return decode(data, str(path))
        except SettingsError:  # SeisComP takes any bytes, and comments in Latin-1 are common
            return decode(data, str(path), declared="latin-1")

    def _execute(self, words: list[_Token], where: str, path: Path, blocks: Blocks, depth: int) -> None:
        name, *rest = words
        if name.kind == "word" and rest and rest[0].kind == "=":
            values = self._values(rest[1:], blocks, where, depth)
            self.entries[".".join((*blocks, name.text))] = Entry(values, where)
        elif name.text == "del" and len(rest) == 1:
            self.entries.pop(".".join((*blocks, rest[0].text)), None)
        elif name.text == "include" and rest:
            target = expanded_path("".join(self._values(rest, blocks, where, depth)), self._folders)
            if not os.path.isfile(path.parent / target):  # noqa: PTH113 (Path's raises for a long name)
                raise SettingsError(f"{where}: there is no file {target[:200]} to include")
            self.read(path.parent / target, blocks, depth + 1)
        else:
            raise SettingsError(f"{where}: cannot read {name.text[:60]!r}; write NAME = VALUE")

    def _values(self, tokens: list[_Token], blocks: Blocks, where: str, depth: int) -> tuple[str, ...]:
        items: list[list[str]] = [[]]
        for token in tokens:
            if token.kind == ",":
                items.append([])
                continue
            for number, piece in enumerate(_VARIABLE.split(token.text)):
                if number % 2 and piece.startswith("@"):
                    values = self._file_values(piece[1:], blocks, where, depth + 1)
                else:
                    values = self._variable(piece, blocks) if number % 2 else (piece,)
                self._characters += sum(map(len, values)) + len(values)
                if self._characters > MAX_CFG_CHARACTERS:
                    cause = f"the values exceed the limit of {MAX_CFG_CHARACTERS:,} characters"
                    raise SettingsError(f"{where}: {cause}")
                items[-1] += values[:1]
                items += ([value] for value in values[1:])
        return tuple(value for item in items if (value := "".join(item)))

    def _file_values(self, name: str, blocks: Blocks, where: str, depth: int) -> tuple[str, ...]:
        """Read ${@FILE}, which keeps a password out of the settings. A relative path starts in etc/."""
        path = self._folders.get("SYSTEMCONFIGDIR", Path()) / expanded_path(name, self._folders)
        if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
            raise SettingsError(f"{where}: there is no file {str(path)[:200]} to take the value from")
        tokens = [token for words, _ in _statements(self._text_of(path, depth), path) for token in words]
        return self._values(tokens, blocks, where, depth)

    def _variable(self, name: str, blocks: Blocks) -> tuple[str, ...]:
        """Look up a variable. An unknown one is empty, as shared files use SeisComP's own defaults."""
        for level in range(len(blocks), -1, -1):
            if entry := self.entries.get(".".join((*blocks[:level], name))):
                return entry.values
        return (os.environ.get(name, ""),) if name.isidentifier() else ()


def _statements(text: str, path: Path) -> Iterator[tuple[list[_Token], _Token]]:
    """Give the tokens of each statement, and the sign that ends it."""
    words: list[_Token] = []
    position, line = 0, 1
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            opening = '"' if text[position] == '"' else "${"
            raise SettingsError(f"{path}:{line}: this {opening} is never closed")
        kind = str(match.lastgroup)
        token = _Token(match[kind] if kind == "sign" else kind, _decoded(kind, match[kind]), line)
        if token.kind in ("\n", "{", "}"):
            yield words, token
            words = []
        elif kind != "blank":
            words.append(token)
        position, line = match.end(), line + match[0].count("\n")
    yield words, _Token("\n", "", line)


def _decoded(kind: str, text: str) -> str:
    if kind == "escaped":
        return _CONTROL.get(text, text)
    return text.replace('\\"', '"') if kind == "quoted" else text
