"""`scpt view`: serves the desk, the duty officer's web pages."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from scptcli.arguments import (
    add_inventory,
    add_locale,
    add_notifications,
    add_retention,
    port,
    recipients_from,
    seconds,
)

if TYPE_CHECKING:
    from scpt.bus.seiscomp.policy import Policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("store", type=Path, metavar="DATABASE", help="filled by `scpt run --store`, or from the bus with -H")
    add("--config", type=Path, metavar="DIR", help="station files, for reviews and templates")
    add_retention(parser)

    add = parser.add_argument_group("web server").add_argument
    add("--bind", default="127.0.0.1", metavar="ADDRESS", help="listen here (default: %(default)s)")
    add("--port", type=port, default=8470, metavar="N", help="0 takes any free port (default: %(default)s)")
    add("--token-file", type=Path, metavar="FILE", help="login token, made if missing")
    add(
        "--accounts",
        type=Path,
        metavar="FILE",
        help="from `scpt account`; off loopback, give this or a token",
    )
    add(
        "--stale-after",
        type=seconds,
        default=35.0,  # three missed health reports
        metavar="SECONDS",
        help='show "no data" after this long without a health report (default: %(default).0f)',
    )

    group = parser.add_argument_group("message bus")
    add = group.add_argument
    add("-H", "--host", metavar="HOST:PORT/QUEUE", help="receive results from scmaster or `scpt bus`")
    add("--ca-file", type=Path, metavar="FILE", help="a CA certificate to trust for scmps://")
    add("--client-certificate", default="", metavar="FILE", help="certificate and key, if scmaster asks")

    group = parser.add_argument_group("continuous data")
    group.add_argument("-I", "--records", metavar="INPUT", help="a file, folder or URL, for the waveforms")
    add_inventory(group)
    add_locale(parser)
    add_notifications(parser)


def run(options: argparse.Namespace) -> None:
    from scpt.bus.scmp.address import Address
    from scpt.config.stations import read_configuration
    from scpt.formats.inventory import read_inventory
    from scpt.runtime.inputs import ArchiveReader
    from scptdesk.service import Bus, DeskService, WebSettings
    from scptdesk.web.access import token_for

    certificates = options.ca_file, options.client_certificate
    bus = Bus(Address.parse(options.host), *certificates, _policy()) if options.host else None
    token = token_for(options.bind, options.token_file, options.accounts)
    configuration = read_configuration(options.config)
    recipients = recipients_from(options)
    inventory = read_inventory(options.inventory, list(configuration.stations))
    archive = ArchiveReader.at(options.records, inventory, configuration) if options.records else None
    locale = options.language, options.time_zone
    web = WebSettings(
        options.bind,
        options.port,
        token,
        options.stale_after,
        options.accounts,
        *locale,
        options.silence_after,
        options.desk_url,
    )
    service = DeskService(options.store, options.config, bus, archive)
    service.run(web, configuration, inventory, recipients, options.retries, options.keep_days)


def _policy() -> "Policy":
    """The reviews are sent under scptloc's settings, if this machine has them."""
    from scpt.runtime.messaging.connection import policy_of
    from scpt.runtime.settings_reader import read_settings
    from scptloc.cli import MODULE

    return policy_of(MODULE, read_settings(MODULE.name, {}))
