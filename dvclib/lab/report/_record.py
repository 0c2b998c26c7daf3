"""The conditions of a run, as `run.json` holds them and as figures name them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

UNLIKE_THE_PAPER = ("stand-in", "own")  # values of `Clip.copy`


@dataclass
class Record:
    """The profile, the conditions that are not its defaults, and an entry for each clip, file and loss pattern."""

    profile: str
    changed: list[str]
    clips: list[dict[str, Any]] = field(default_factory=list)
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

    def clips_in(self, table: pd.DataFrame | None) -> list[dict[str, Any]]:
        """The reported clips that a table names, or all of them if it names none."""
        reported = [clip for clip in self.clips if not clip["fitting"]]
        if table is None:
            return reported
        cells = pd.unique(table.to_numpy().ravel())
        texts = {*table.columns, *map(str, cells)}
        named = [clip for clip in reported if clip["label"] in texts]
        named = named or [clip for clip in reported if clip["name"] in texts]
        return named or reported

    def describe(self, clips: Iterable[dict[str, Any]]) -> str:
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


def _describe_clip(clip: dict[str, Any]) -> str:
    copy = "own clip" if clip["copy"] == "own" else clip["copy"]
    note = f"{copy}, {clip['changes']}" if clip["changes"] else copy
    return f"{clip['name']} ({note})"
