"""Distributed video coding."""

import sys
from typing import TYPE_CHECKING, Any

from dvclib._moved import OldPaths

if TYPE_CHECKING:
    from dvclib.video import read_video

    __version__: str

__all__ = ["__version__", "read_video"]

sys.meta_path.append(OldPaths())


def __getattr__(name: str) -> Any:
    # Looked up on first use, so that importing a subpackage does not load FFmpeg.
    if name == "read_video":
        from dvclib.video import read_video

        return read_video
    if name == "__version__":
        from importlib.metadata import version

        return version("dvclib")
    raise AttributeError(f"module 'dvclib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
