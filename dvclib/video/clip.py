"""The pictures of a video, with a record of where they came from."""

import hashlib
import re
from dataclasses import dataclass, field, replace

import numpy as np

from dvclib._types import Array
from dvclib.video._source import NO_COLOUR, chroma_size

COPIES = ("pristine", "lossy copy", "stand-in", "own")
# Names that a spreadsheet takes for a formula, that a legend hides, or that a CSV reader takes for a value.
_NOT_TEXT = re.compile(r"\s*([-=+@_].*|[\d.]+(e[-+]?\d+)?|true|false|inf|infinity|)\s*", re.IGNORECASE)


def printable(name: str) -> str:
    """A file's name without its control characters and undecodable bytes, which would break figures and tables."""
    return "".join(letter if letter.isprintable() else " " for letter in name)


@dataclass(frozen=True, eq=False, repr=False)
class Clip:
    """An 8-bit 4:2:0 video. Slicing it selects frames.

    Attributes:
        luma: uint8, `(frames, height, width)`, C-contiguous.
        chroma: uint8, `(frames, 2, ceil(height / 2), ceil(width / 2))`, Cb then Cr. All 128 if left out.
        fps: Frames a second.
        name: The sequence's title, or the file's name.
        copy: `"pristine"`, `"lossy copy"`, `"stand-in"`, or `"own"` for a clip from outside the catalogue.
        changes: What was done to the pictures, such as `"cropped and scaled from 1280x720"`, and their rate if it is
            not the one asked for.

    Examples:
        >>> clip = Clip(np.zeros((10, 144, 176), np.uint8), name="Foreman", copy="lossy copy")
        >>> clip[::2]
        <Clip Foreman (lossy copy): 5 frames of 176x144 at 15 fps>
    """

    luma: Array
    chroma: Array = field(default_factory=lambda: np.empty(0, np.uint8))
    fps: float = 30
    name: str = "clip"
    copy: str = "own"
    changes: str = ""

    def __post_init__(self) -> None:
        luma = np.ascontiguousarray(self.luma)
        chroma = np.ascontiguousarray(self.chroma)
        if luma.dtype != np.uint8 or luma.ndim != 3:
            raise ValueError(f"luma must be uint8 of shape (frames, height, width), not {luma.dtype} {luma.shape}")
        frames, height, width = luma.shape
        chroma_width, chroma_height = chroma_size((width, height))
        shape = (frames, 2, chroma_height, chroma_width)
        if chroma.size == 0:
            chroma = np.full(shape, NO_COLOUR, np.uint8)
        if chroma.dtype != np.uint8 or chroma.shape != shape:
            raise ValueError(f"chroma must be uint8 of shape {shape}, not {chroma.dtype} {chroma.shape}")
        if not 0 < self.fps < np.inf:
            raise ValueError(f"fps must be a positive number, not {self.fps!r}")
        if self.copy not in COPIES:
            raise ValueError(f"copy must be one of {COPIES}, not {self.copy!r}")
        # The dataclass is frozen, so plain assignment would fail.
        object.__setattr__(self, "luma", luma)
        object.__setattr__(self, "chroma", chroma)

    @property
    def size(self) -> tuple[int, int]:
        """`(width, height)` in pixels."""
        return self.luma.shape[2], self.luma.shape[1]

    @property
    def label(self) -> str:
        """Plain text for figures: the name, which copy it is, and what was done to it."""
        changes = self.changes.split(", ")
        if self.copy == "stand-in":  # These are cut to size as a rule, and saying so would crowd every legend.
            changes = [change for change in changes if " fps " in change]
        notes = changes if self.copy == "own" else [self.copy, *changes]
        note = ", ".join(filter(None, notes))
        name = f"“{self.name}”" if _NOT_TEXT.fullmatch(self.name) else self.name
        return f"{name} ({note})" if note else name

    @property
    def sha256(self) -> str:
        """The SHA-256 of the luma samples, in hexadecimal."""
        return hashlib.sha256(self.luma.data).hexdigest()

    def __len__(self) -> int:
        return len(self.luma)

    def __getitem__(self, frames: slice) -> "Clip":
        if not isinstance(frames, slice):
            raise TypeError("a clip takes a slice of frames; for one picture, use clip.luma[index]")
        step = abs(frames.step or 1)
        return replace(self, luma=self.luma[frames], chroma=self.chroma[frames], fps=self.fps / step)

    def __repr__(self) -> str:
        width, height = self.size
        return f"<Clip {self.label}: {len(self)} frames of {width}x{height} at {self.fps:.4g} fps>"
