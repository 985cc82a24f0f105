"""Files that follow from the source. `make reference` writes them, and a test checks them."""

from pathlib import Path

from scpt.system.resources import SHARE
from support.generated import catalogue, descriptions, manual, schema

ROOT = Path(__file__).parents[3]


def current_files() -> dict[Path, str]:
    pages = (ROOT / "docs/reference").glob("*.md")
    return (
        descriptions.generated()
        | {SHARE / "station.xsd": schema.station_schema().decode()}
        | {catalogue.UKRAINIAN: catalogue.ukrainian()}
        | {page: manual.with_current_tables(page.read_text("utf-8")) for page in pages}
    )
