"""A file that marks a folder as a run's own, and says what that run depended on."""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dvclib import _paths
from dvclib._files import file_hash
from dvclib._sources import source_hash
from dvclib.lab._environment import versions
from dvclib.lab.runner._chapters import Chapter

if TYPE_CHECKING:
    from dvclib.video import Clip

NAME = ".dvclib-run"


def write(folder: Path, stamp: dict[str, Any]) -> None:
    """Replace a folder's stamp."""
    (folder / NAME).write_text(json.dumps(stamp, default=_plain_number))


def _plain_number(value: Any) -> Any:
    """JSON takes neither NumPy's numbers nor fractions."""
    return value.item() if hasattr(value, "item") else float(value)


def read(folder: Path) -> dict[str, Any]:
    """A folder's stamp, which is empty if it is missing or damaged."""
    try:
        return json.loads((folder / NAME).read_bytes())
    except (OSError, ValueError):
        return {}


def identity(clip: "Clip") -> dict[str, Any]:
    """All that a page says about a clip."""
    frames, height, width = clip.luma.shape
    return {
        "name": clip.name,
        "label": clip.label,
        "copy": clip.copy,
        "changes": clip.changes,
        "frames": frames,
        "size": [width, height],
        "fps": float(clip.fps),
        "sha256": clip.sha256,
    }


def paths_in(value: Any) -> list[Path]:
    """The paths in a parameter's value, which is one item or a list."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, Path)]


def inputs(chapter: Chapter, values: dict[str, Any]) -> str:
    """A hash of all that a run depends on, clips aside: which those are is known only once it has run."""
    files = [chapter.path]
    for value in values.values():
        files += paths_in(value)
    files += sorted((_paths.DATA / "published").rglob("*"))
    files += sorted((_paths.DATA / "results").glob("[!.]*/*"))  # A hidden folder is one that is still being written.
    contents = [(path.name, file_hash(path)) for path in files if path.is_file()]
    code = source_hash([*chapter.modules, "dvclib.lab", "dvclib.lab.runner"])
    return hashlib.sha256(repr((contents, values, code, versions())).encode()).hexdigest()


def is_current(folder: Path, expected: str) -> bool:
    """Whether the folder holds a whole run of these inputs, whose clips would load the same today."""
    stamp = read(folder)
    if stamp.get("inputs") != expected or not all((folder / name).is_file() for name in stamp["files"]):
        return False
    return all(_loads_the_same(request) for request in stamp["clips"])


def _loads_the_same(request: dict[str, Any]) -> bool:
    from dvclib.video import load_sequence

    options = dict(request["options"])
    if options["size"]:
        options["size"] = tuple(options["size"])  # JSON made it a list.
    try:
        return identity(load_sequence(request["name"], **options)) == request["identity"]
    except ValueError:
        return False
