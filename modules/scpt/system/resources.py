"""Where the files that ship with the package are. In a checkout both are links to the top level."""

from pathlib import Path

SHARE = Path(__file__).parents[1] / "share"
DESCRIPTIONS = Path(__file__).parents[1] / "descriptions"


def shipped(folder: str) -> dict[str, Path]:
    """Return the YAML files in a folder of share/, by their bare names."""
    return {path.stem: path for path in sorted((SHARE / folder).glob("*.yaml"))}
