"""The manual's reference tables, made from the definitions of the settings and the options.

A page asks for one with `<!--generated:NAME-->`, and all up to `<!--end-->` is replaced.
"""

import argparse
import importlib
import re
from functools import partial

from scpt.config.definitions import attributes, children
from scpt.config.settings import StationSettings
from scpt.config.values import as_text
from scpt.runtime.options import build_parser
from scpt.runtime.settings import PARAMETERS
from scptcli.main import COMMANDS
from scptsetup.installation import MODULES

BLOCK = re.compile(r"(<!--generated:(?P<name>[\w-]+)-->\n).*?(<!--end-->)", re.DOTALL)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("|" + "|".join(cell.replace("|", r"\|") for cell in line) + "|\n" for line in lines)


def code(*texts):
    return ", ".join(f"`{text}`" for text in texts if text)


def element_table(element, model):
    rows = []
    for name, attribute in attributes(model).items():
        default = "" if attribute.default is None else code(as_text(attribute.default))
        low, high = attribute.about.low, attribute.about.high
        bounds = "…".join("" if bound is None else as_text(bound) for bound in (low, high)).replace("-", "−")
        values = code(*attribute.choices) if low is None and high is None else bounds
        rows.append((code(name), "required" if attribute.required else default, values, attribute.about.help))
    return table((code(f"<{element}>"), "Default", "Values", "Meaning"), rows)


def option_rows(parser):
    """Return the spelling and the help of each argument but `--help`."""
    rows = []
    for action in parser._actions[1:]:
        value = action.metavar or "|".join(action.choices or [action.dest.upper()])
        *short, long = action.option_strings or [""]
        rows.append(
            (
                code(*short, long if action.nargs == 0 else f"{long} {value}".strip()),
                action.help % vars(action),
            )
        )
    return rows


def commands():
    sections, listed = [], set()
    for name, summary in COMMANDS.items():
        parser = argparse.ArgumentParser()
        importlib.import_module(f"scptcli.commands.{name}").add_arguments(parser)
        rows = option_rows(parser)
        names = (re.findall(r"--[\w-]+|[A-Z]+", row[0])[0] for row in rows if row in listed)
        again = code(*names)
        sections.append(f"## `scpt {name}`\n\n{summary[0].upper()}{summary[1:]}.\n\n")
        sections.append(table(("Argument", "Meaning"), [row for row in rows if row not in listed]))
        sections.append(f"\nAs above: {again}.\n\n" if again else "\n")
        listed.update(rows)
    return "".join(sections)


def module_settings():
    rows = []
    for parameter in PARAMETERS.values():
        users = [module.name for module in MODULES if not parameter.needs or getattr(module, parameter.needs)]
        only = f" ({code(*users)})" if len(users) <= 2 else ""
        unit = f" In {parameter.unit}." if parameter.unit else ""
        rows.append(
            (code(parameter.key, *parameter.flags), code(parameter.default), parameter.help + unit + only)
        )
    return table(("Setting, option", "Default", "Meaning"), rows)


def module_options():
    settings = tuple(f"[{parameter.key}]" for parameter in PARAMETERS.values())
    rows = dict(row for module in MODULES for row in option_rows(build_parser(module))[1:])
    return table(("Option", "Meaning"), [row for row in rows.items() if not row[1].endswith(settings)])


ELEMENTS = {"station": StationSettings} | {name: child.model for name, child in children().items()}
TABLES = {name: partial(element_table, name, model) for name, model in ELEMENTS.items()} | {
    "commands": commands,
    "module-settings": module_settings,
    "module-options": module_options,
}


def with_current_tables(page):
    return BLOCK.sub(lambda block: f"{block[1]}\n{TABLES[block['name']]().rstrip()}\n\n{block[3]}", page)
