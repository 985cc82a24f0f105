"""SeisComP's folders, and the placeholders by which its settings name them."""

import os
import re
from collections.abc import Mapping
from pathlib import Path


def folders(root: Path | None = None) -> dict[str, Path]:
    """Return SeisComP's folders by their names in .cfg files. Without SeisComP all are in ~/.seiscomp."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for an account that has none)
    local = Path(os.environ.get("SEISCOMP_LOCAL_CONFIG") or home / ".seiscomp")
    root = root or Path(os.environ.get("SEISCOMP_ROOT") or local)
    return {
        "HOMEDIR": home,
        "ROOTDIR": root,
        "DEFAULTCONFIGDIR": root / "etc/defaults",
        "SYSTEMCONFIGDIR": root / "etc",
        "DATADIR": root / "share",
        "KEYDIR": root / "etc/key",
        "CONFIGDIR": local,
        "LOGDIR": local / "log",
    }


def filled_in(text: str, values: Mapping[str, object]) -> str:
    """Replace each @NAME@ that has a value, and leave the others."""
    names = "|".join(map(re.escape, values))
    return re.sub(f"@({names})@", lambda name: str(values[name[1]]), text) if values else text


def expanded_path(text: str, known_folders: Mapping[str, Path] | None = None) -> str:
    """Fill in @ROOTDIR@ and its like, and a leading ~."""
    text = filled_in(text, folders() if known_folders is None else known_folders)
    return os.path.expanduser(text)  # noqa: PTH111 (Path's raises for an unknown user)
