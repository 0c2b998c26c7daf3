"""Rebuilding the copies of the sequences that the stored results were measured on."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from dvclib._files import draft_of
from dvclib._paths import cache_folder
from dvclib.video._catalogue import Entry, catalogue, named_entries
from dvclib.video._lookup import in_wheel
from dvclib.video._recipes import RECIPES, rebuild
from dvclib.video.download import download, for_each
from dvclib.video.reading import read_video


def fetch_copies(names: Iterable[str] | None = None) -> list[Path]:
    """Rebuild the copies that the stored results used, of these sequences or of all, in a folder of the cache.

    Each copy's public source is downloaded, checked against its SHA-256, and scaled by the copy's recipe. The copy is
    kept only if its luma has the known hash. Good files that are already there are kept.

    `load_sequence` takes a copy where it finds no original. To prefer the copies, name their folder in `DVCLIB_DATA`.

    Returns:
        The files, in the order of `names`.

    Raises:
        ValueError: A name is unknown.
        ConnectionError: A server did not answer within five seconds.
        OSError: Some files were missing or failed their check. The others have been stored.
    """
    entries = list(catalogue().values()) if names is None else named_entries(names)
    paths = {entry.name: cache_folder("copies") / _file(entry) for entry in entries}
    for_each(paths, lambda name: _make(catalogue()[name], paths[name]), "copies could not be rebuilt")
    return [paths[entry.name] for entry in entries]


def _file(entry: Entry) -> str:
    original_file = entry.original.file if entry.original else None
    return entry.copy_file or entry.wheel_file or original_file or entry.name


def _make(entry: Entry, path: Path) -> None:
    """Every sequence gets a file, so that this folder alone decides which copies a run takes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if entry.copy_source:
        if not path.is_file() or _fault(entry, path):
            source = path.parent / "sources" / entry.copy_source.file
            download(entry.copy_source, source)
            _place(entry, source, entry.copy_source.recipe, path)
    elif entry.wheel_file:
        _place(entry, in_wheel(entry), None, path)
    elif entry.original:
        download(entry.original, path)


def _place(entry: Entry, source: Path, recipe: str | None, path: Path) -> None:
    """Make the copy from its source, and move it to `path` once it has passed its check."""
    with draft_of(path) as draft:
        if recipe:
            rebuild(source, RECIPES[recipe], entry.size, entry.fps, draft)
        else:
            shutil.copyfile(source, draft)
        fault = _fault(entry, draft) if entry.copy_luma_sha256 else None
        if fault:
            raise OSError(fault)


def _fault(entry: Entry, path: Path) -> str | None:
    """Why `path` is not the entry's copy, or None if it is."""
    try:
        found = read_video(path).sha256
    except ValueError as error:
        return str(error).removeprefix(f"{path}: ")
    expected = entry.copy_luma_sha256
    return None if found == expected else f"its luma has the SHA-256 {found}, not {expected}"
