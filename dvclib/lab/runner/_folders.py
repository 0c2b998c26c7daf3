"""Replacing a folder of results as a whole."""

import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dvclib.lab.runner import _stamp


def check_replaceable(folder: Path) -> None:
    """Refuse a folder that no run made, since a run deletes what it held, and one that cannot be written."""
    is_foreign = folder.exists() and not (folder / _stamp.NAME).is_file()
    if is_foreign and (folder.is_file() or any(folder.iterdir())):
        raise ValueError(f"{folder} holds files that no run wrote, and a run would replace them: choose another --out")
    check_writable(folder.parent)


def check_writable(folder: Path) -> None:
    """Make a folder, and fail now rather than after the work if nothing can be written to it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from None


def replace_folder(folder: Path, files: Iterable[Path]) -> None:
    """Make the folder hold copies of exactly these files. It keeps its old ones until all are copied."""
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}-") as scratch:
        new = Path(scratch, "new")
        new.mkdir()
        for file in files:
            if file.is_dir():
                shutil.copytree(file, new / file.name)
            else:
                shutil.copyfile(file, new / file.name)
        # Another run may put its folder there between the two renames.
        for retries_left in (2, 1, 0):
            with suppress(FileNotFoundError):
                folder.rename(Path(scratch, f"old{retries_left}"))
            try:
                new.rename(folder)
                return
            except OSError:
                if not retries_left:
                    raise
