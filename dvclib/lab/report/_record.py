"""The conditions of a run, as `run.json` holds them and as figures name them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from dvclib.video import Clip

Entry = dict[str, Any]  # what `run.json` says of one clip

UNLIKE_THE_PAPER = ("stand-in", "own")  # values of `Clip.copy`


@dataclass
class Record:
    """The profile, the conditions that are not its defaults, and an entry for each clip, file and loss pattern."""

    profile: str
    changed: list[str]
    clips: list[Entry] = field(default_factory=list)
    files: list[dict[str, Any]] = field(default_factory=list)
    loss_patterns: list[dict[str, Any]] = field(default_factory=list)
    is_lesson: bool = False
    sequences: list[str] = field(default_factory=list)  # the parameter of that name

    @classmethod
    def read(cls, folder: Path) -> "Record":
        """The record of a stored run."""
        path = folder / "run.json"
        stored = json.loads(path.read_bytes()) if path.is_file() else {}
        record = cls(stored.get("profile", "paper"), stored.get("changed", []), stored.get("clips", []))
        record.sequences = sequences_in(stored.get("parameters", {}))
        return record

    @property
    def indicative(self) -> bool:
        """Whether anything differs from the paper's conditions."""
        unlike = any(clip["copy"] in UNLIKE_THE_PAPER for clip in self.clips)
        return self.profile != "paper" or bool(self.changed) or unlike

    def names(self) -> set[str]:
        """The texts that come from file names, and so may hold any character."""
        names = {entry["name"] for entry in [*self.clips, *self.files, *self.loss_patterns]}
        labels = {clip["label"] for clip in self.clips}
        return names | labels

    def clips_in(self, table: pd.DataFrame | None) -> list[Entry]:
        """The reported clips that a table names, or all of them if it names none."""
        reported = [clip for clip in self.clips if not clip["fitting"]]
        if table is None:
            return reported
        cells = pd.unique(table.to_numpy().ravel())
        texts = {*table.columns, *map(str, cells)}
        named = [clip for clip in reported if clip["label"] in texts]
        named = named or [clip for clip in reported if clip["name"] in texts]
        return named or reported

    def entries_of(self, clips: "Iterable[Clip]") -> list[Entry]:
        """The entries of these clips. One stand-in can answer several requests, so its shape counts too."""
        found = []
        for clip in clips:
            frames, height, width = clip.luma.shape
            named = [entry for entry in self.clips if entry["label"] == clip.label]
            alike = [entry for entry in named if entry["frames"] == frames and entry["size"] == [width, height]]
            found += alike or named
        return [entry for entry in self.clips if entry in found]

    def counterparts(self, entries: list[Entry], other: "Record") -> list[Entry]:
        """This run's answers to the requests behind another run's `entries`. They may be other copies."""
        labels = {entry["label"] for entry in entries}
        requested = {entry["requested"] for entry in entries}
        if len(other.sequences) > 1 and requested >= set(other.sequences):
            requested |= set(self.sequences)  # All of its sequences stand for all of these.
        matches = [clip for clip in self.clips if clip["label"] in labels or clip["requested"] in requested]
        # One sequence may have been asked for in two sizes.
        sizes = [entry["size"] for entry in entries]
        return [clip for clip in matches if clip["size"] in sizes] or matches

    def describe(self, clips: Iterable[Entry]) -> str:
        """These clips and the profile, in a line. A lesson is the same in every profile, and names none."""
        parts = list(dict.fromkeys(map(_describe_clip, clips)))
        if not self.is_lesson:
            changed = f" with other {', '.join(self.changed)}" if self.changed else ""
            parts.append(f"{self.profile} profile{changed}")
        return "; ".join(parts)


def sequences_in(parameters: dict[str, Any]) -> list[str]:
    """The names or paths that a run's parameter `sequences` lists."""
    sequences = parameters.get("sequences")
    return [str(each) for each in sequences] if isinstance(sequences, list) else []


def _describe_clip(clip: Entry) -> str:
    copy = "own clip" if clip["copy"] == "own" else clip["copy"]
    note = f"{copy}, {clip['changes']}" if clip["changes"] else copy
    return f"{clip['name']} ({note})"
