"""The descriptions and defaults that follow from the modules' settings."""

import argparse
import textwrap
from pathlib import Path

from lxml import etree
from lxml.builder import E

from scpt.runtime.options import build_parser
from scpt.runtime.settings import OWN_KEYS, parameters_of
from scpt.system.resources import DESCRIPTIONS, SHARE
from scptsetup.installation import MODULES


def description(module) -> str:
    own = [parameter for parameter in parameters_of(module).values() if parameter.key.startswith(OWN_KEYS)]
    settings = E.group(
        E.description("Shared by scpt's modules if set in global.cfg."), *map(_parameter, own), name="scpt"
    )
    groups = (group for group in build_parser(module)._action_groups if group._group_actions)
    options = (
        E.group(*map(_option, group._group_actions), name=group.title.replace("options", "Generic"))
        for group in groups
    )
    root = E.seiscomp(
        E.module(
            E.description(module.summary),
            E.configuration(settings),
            E("command-line", E.synopsis(f"{module.name} [options]"), *options),
            name=module.name,
            category="Processing",
        )
    )
    return etree.tostring(root, pretty_print=True, xml_declaration=True, encoding="UTF-8").decode()


def defaults(module) -> str:
    lines = [
        f"# The defaults of {module.name}. Change them in etc/{module.name}.cfg or etc/global.cfg, not here."
    ]
    for parameter in parameters_of(module).values():
        if parameter.key.startswith(OWN_KEYS):
            lines += ["", *textwrap.wrap(parameter.help, 100, initial_indent="# ", subsequent_indent="# ")]
            lines.append(f"{parameter.key} = {parameter.default or chr(34) * 2}")
    return "\n".join(lines) + "\n"


def generated() -> dict[Path, str]:
    files = {DESCRIPTIONS / f"{module.name}.xml": description(module) for module in MODULES}
    return files | {SHARE / f"seiscomp/defaults/{module.name}.cfg": defaults(module) for module in MODULES}


def _parameter(parameter):
    given = {"default": parameter.default, "unit": parameter.unit, "values": ",".join(parameter.choices)}
    return E.parameter(
        E.description(parameter.help),
        name=parameter.key.removeprefix("scpt."),
        type=parameter.type,
        **{name: text for name, text in given.items() if text},
    )


def _option(action: argparse.Action):
    flags = {
        "long-flag" if flag.startswith("--") else "flag": flag.lstrip("-") for flag in action.option_strings
    }
    return E.option(
        E.description(action.help),
        {"long-flag": ""} | flags | ({} if action.nargs == 0 else {"argument": "arg"}),
    )
