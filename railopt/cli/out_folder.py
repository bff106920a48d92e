"""The folder that a command is to write in."""

from pathlib import Path

from railopt.errors import InputError


def check_out_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made, before the work whose results would be lost."""
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink()
    )
    if not nearest.is_dir():
        raise InputError(f"cannot write in {folder}: {nearest} is not a folder")
