"""Station files for tests."""

from scpt.system.resources import SHARE

MALYN_EXAMPLE = SHARE / "examples" / "malyn"


def write_station(folder, body="", attributes="", network="XX", code="MALN"):
    """Write a station file whose body begins on line 2, and return its path."""
    folder.mkdir(exist_ok=True)
    path = folder / f"station_{network}_{code}.xml"
    head = f'<station xmlns="urn:scpt:station:1" network="{network}" code="{code}" {attributes}>'
    path.write_text(f"{head}\n{body}\n</station>\n", "utf-8")
    return path
