"""Read a network in whichever format its folder holds."""

from pathlib import Path

from railopt.errors import InputError
from railopt.files.streams import no_such
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.lintim import read_lintim
from railopt.ingest.networks.lintim_files import DIALECTS, files_of, find
from railopt.ingest.networks.native import NATIVE_FILES, read_native
from railopt.maths.model.network import Network
from railopt.notices import Notice

_DEFAULTS = Assumptions()


def read_network(path: Path, assumptions: Assumptions = _DEFAULTS) -> tuple[Network, list[Notice]]:
    """Read the folder of a native, LinTim or TimPassLib network. A native one needs no assumptions."""
    found = _known_format(path)
    if found in DIALECTS:
        return read_lintim(path, DIALECTS[found], assumptions)
    network, notices = read_native(path)
    if assumptions != _DEFAULTS:
        message = f"{path} states its own period, minima, shifts and disturbances, so none is assumed."
        notices.append(Notice("assumptions_unused", message, "note"))
    return network, notices


def network_format(path: Path) -> str | None:
    if not path.is_dir():
        return None
    if (path / "network.toml").exists() or (path / "processes.csv").exists():
        return "native"
    return next((name for name, dialect in DIALECTS.items() if find(path, dialect.activities)), None)


def network_files(path: Path) -> list[Path]:
    found = _known_format(path)
    if found in DIALECTS:
        return files_of(path, DIALECTS[found])
    return [path / name for name in NATIVE_FILES if (path / name).exists()]


def _known_format(path: Path) -> str:
    if found := network_format(path):
        return found
    if not path.exists():
        raise no_such(path, "folder")
    if path.is_file() and network_format(path.parent):
        raise InputError(f"{path}: a network is a whole folder. Name {path.parent} instead.")
    raise InputError(
        f"{path}: is not a network. That is a folder with network.toml, events.csv and processes.csv, "
        "or with LinTim's Activities-periodic.giv or TimPassLib's Activities.csv and their companions."
    )
