"""Installs the modules into a SeisComP root, and uninstalls them."""

import contextlib
import fcntl
import hashlib
import json
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

import scptazi.cli
import scptloc.cli
import scptmon.cli
import scptpick.cli
from scpt.bus.seiscomp.bulletin import ALERT_COMMENT
from scpt.config.cfg import Cfg, Entry
from scpt.config.stations import read_configuration
from scpt.model.errors import ScptError
from scpt.runtime.settings_reader import read_usual_files
from scpt.system.files import replace_file
from scpt.system.resources import DESCRIPTIONS, SHARE
from scpt.system.seiscomp_root import expanded_path, folders
from scptsetup.site_layer import LAYER, POINTS, layer_files

MODULES = (scptpick.cli.MODULE, scptazi.cli.MODULE, scptmon.cli.MODULE, scptloc.cli.MODULE)
MANIFEST = "share/scpt/installed.json"
"""This manifest lists each installed file with its checksum, to tell ours from the operator's."""
MANIFEST_VERSION = 1

_NAMES = " ".join(module.name for module in MODULES)
_STATION_FOLDER = "etc/scpt"
_GROUPS = "queues.production.groups"
_YIELDING = "yields"
"""The manifest has this key if the defaults yield to the network. That of version 1.0.0 lacks it."""
_AS_IN_FIRST_RELEASE = {
    "scpt.feedAutoloc": "true",
    "scpt.yieldToNetwork": "false",
    "scpt.useBindings": "false",
}
_SCOLV_SETTINGS = {
    "see alerts in the network's own events too": (
        'eventlist.customColumn.name = "scpt"',
        f"eventlist.customColumn.eventCommentID = {ALERT_COMMENT}",
    ),
    "relocate an origin from one station": ("LOCSAT.usePickBackazimuth = true",),
}


def install(root: Path) -> Iterator[str]:
    """Write what is missing or out of date, and yield a line for each step. An edited file is kept."""
    if not (root / "etc/init").is_dir():
        raise ScptError(f"{root} is not a SeisComP root, as it has no etc/init; name the folder that has")
    before, is_yielding = _read_manifest(root)
    if before and not is_yielding:
        yield from _keep_behaviour(root)
    written, files = dict(before), _files()
    try:
        files |= _layer(root)
        outdated = before.keys() - files.keys()
    except ScptError as error:
        yield f"left the map layer of the sites as it was: {error}"
        outdated = set()
    try:
        for name in sorted(outdated):
            yield from _remove(root, name, written.pop(name))
        for name, content in files.items():
            path, checksum = root / name, _checksum(content)
            found = _checksum(path.read_bytes()) if path.exists() else None
            if found not in (None, checksum, before.get(name)):
                why = "was edited" if name in before else "is not ours"
                yield f"kept {name}: it {why}; remove it to get ours"
                continue
            if found != checksum:
                _write(path, content)
                yield f"{'updated' if found else 'wrote'} {name}"
            if name.startswith("bin/"):
                path.chmod(0o755)
            written[name] = checksum
        (root / _STATION_FOLDER).mkdir(exist_ok=True)
    finally:
        if written != before or not is_yielding:
            manifest = {"version": MANIFEST_VERSION, _YIELDING: True, "files": written}
            _write(root / MANIFEST, json.dumps(manifest, indent=1).encode())
    if written == before:
        yield f"the files in {root} are up to date"


def uninstall(root: Path) -> Iterator[str]:
    """Remove the files that are still as they were written. Settings, station files and state stay."""
    if running := [module.name for module in MODULES if _is_running(root, module.name)]:
        raise ScptError(f"stop the modules first: seiscomp stop {' '.join(running)}")
    written, _ = _read_manifest(root)
    if not written:
        yield f"nothing of scpt is installed in {root}"
    for name, checksum in written.items():
        yield from _remove(root, name, checksum)
    (root / MANIFEST).unlink(missing_ok=True)
    for folder in ((root / MANIFEST).parent, root / _STATION_FOLDER):
        with contextlib.suppress(OSError):  # it holds something of the operator's, or is gone
            folder.rmdir()


def steps_left(root: Path) -> Iterator[str]:
    """Yield what the operator must still do by hand."""
    groups = _settings_of(root, "scmaster").get(_GROUPS)
    if not groups or "SCPT" not in groups.values:
        # Whatever is set already must stay in the list.
        line = f"{_GROUPS} = ${{{_GROUPS if groups and groups.values else 'defaultGroups'}}}, SCPT"
        yield f"End {root}/etc/scmaster.cfg with this line, then `seiscomp restart scmaster`:\n     {line}"
    if not any((root / _STATION_FOLDER).glob("station_*.xml")):
        yield (
            f"Put a station file with its sites into {root / _STATION_FOLDER}; `scpt init` writes one.\n"
            "     With none, every station of the inventory is picked and no site is watched.\n"
            "     Then run `scpt install` again, which puts the sites on scolv's maps."
        )
    scolv = _settings_of(root, "scolv")
    for purpose, lines in _SCOLV_SETTINGS.items():
        if any(line.partition(" = ")[0] not in scolv for line in lines):
            yield "\n     ".join((f"To {purpose}, add to {root}/etc/scolv.cfg:", *lines))
    if not all((root / f"etc/init/{module.name}.auto").exists() for module in MODULES):
        yield f"seiscomp enable {_NAMES}"
    running = any(_is_running(root, module.name) for module in MODULES)
    yield f"seiscomp {'restart' if running else 'start'} {_NAMES}"


def _settings_of(root: Path, module: str) -> dict[str, Entry]:
    paths = folders(root)
    cfg = Cfg(paths)
    read_usual_files(cfg, module, paths)
    return cfg.entries


def _keep_behaviour(root: Path) -> Iterator[str]:
    """Write the settings under which the modules go on as version 1.0.0 did, as a site may rely on that."""
    path = (root / "etc/global.cfg").resolve()
    cfg = Cfg(folders(root))
    if path.exists():
        cfg.read(path)
    lines = [f"{key} = {value}" for key, value in _AS_IN_FIRST_RELEASE.items() if key not in cfg.entries]
    if not lines:
        return
    heading = "# Added by `scpt install`: scpt goes on as version 1.0.0 did. Remove these lines to end that."
    with path.open("a", encoding="ascii") as file:
        file.write("\n".join(("", "", heading, *lines, "")))
    yield (
        f"added to etc/global.cfg: {'; '.join(lines)}\n"
        "  So scpt goes on as before: it feeds scautoloc, its origins compete with the network's, and it\n"
        "  ignores the bindings. To leave the network's results alone, and to see an alert's site and\n"
        "  magnitude in scolv's list, remove those lines and restart the modules."
    )


def _layer(root: Path) -> dict[str, bytes]:
    """Return the files of the sites' map layer, by their paths from the root."""
    paths, settings = folders(root), _settings_of(root, "scptmon")
    given = "".join(settings["scpt.stationDir"].values) if "scpt.stationDir" in settings else ""
    folder = Path(expanded_path(given, paths)) if given else root / _STATION_FOLDER
    if not any(folder.glob("station_*.xml")):
        return {}
    files = layer_files(paths, read_configuration(folder), root / "etc/inventory")
    return {str(path.relative_to(root) if path.is_relative_to(root) else path): files[path] for path in files}


def _remove(root: Path, name: str, checksum: str) -> Iterator[str]:
    path = root / name
    if path.exists() and _checksum(path.read_bytes()) != checksum:
        yield f"kept {name}: it was edited"
    elif path.exists():
        path.unlink()
        yield f"removed {name}"
        for folder in path.parents[:2]:
            if folder.name in (LAYER, POINTS) and not any(folder.iterdir()):
                folder.rmdir()


def _files() -> dict[str, bytes]:
    files = {"bin/scpt": _launcher("scptcli")}
    for name in (module.name for module in MODULES):
        # `seiscomp alias` links to the launcher under another name.
        files[f"bin/{name}"] = _launcher(f'{name}.cli --name "${{0##*/}}"')
        files[f"etc/init/{name}.py"] = (SHARE / "seiscomp/init.py").read_bytes()
        files[f"etc/descriptions/{name}.xml"] = (DESCRIPTIONS / f"{name}.xml").read_bytes()
        files[f"etc/defaults/{name}.cfg"] = (SHARE / f"seiscomp/defaults/{name}.cfg").read_bytes()
    return files


def _launcher(command: str) -> bytes:
    template = (SHARE / "seiscomp/launcher.sh").read_text()
    return template.replace("@COMMAND@", command).replace("@PYTHON@", shlex.quote(sys.executable)).encode()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, content)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_manifest(root: Path) -> tuple[dict[str, str], bool]:
    """Return the checksum of each file that was written, and whether the defaults leave the network alone."""
    path = root / MANIFEST
    if not path.exists():
        return {}, False
    with contextlib.suppress(ValueError, KeyError, TypeError):
        manifest = json.loads(path.read_bytes())
        if manifest["version"] == MANIFEST_VERSION:
            return dict(manifest["files"]), _YIELDING in manifest
    raise ScptError(f"{path}: not a manifest of version {MANIFEST_VERSION}; remove it and install again")


def _is_running(root: Path, name: str) -> bool:
    try:
        with (root / f"var/run/{name}.pid").open() as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False
