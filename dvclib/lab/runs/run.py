"""One run of a chapter's notebook."""

import json
import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from dvclib._grid import Grid, expand
from dvclib.lab import _environment
from dvclib.lab.report._findings import Findings
from dvclib.lab.report._record import Record, sequences_in
from dvclib.lab.report._report import Report
from dvclib.lab.report._scores import beyond_for_reading, caveats, claims_for_reading, readings_for_reading
from dvclib.lab.report.estimates import Estimate
from dvclib.lab.report.style import apply_style
from dvclib.lab.runner import _stamp
from dvclib.lab.runner._chapters import code_hash, is_lesson, load_chapter, notebook_names
from dvclib.lab.runs._conditions import Conditions
from dvclib.lab.runs._inputs import Inputs
from dvclib.lab.runs._namespace import clean_parameters
from dvclib.lab.sweeps.evaluation import Result, evaluate, point_seconds, processes, sweep

Measured = Estimate | float | Iterable[bool] | Iterable[Estimate]


class Run(Conditions, Inputs, Report):
    """A notebook's parameters, clips, sweeps, figures and verdicts.

    Make it with `Run(chapter, globals())` in the cell after the parameters. Each parameter is declared there as
    `name: type = default  # meaning`, and a default may be `{"quick": ..., "paper": ...}`. The values are checked and
    written back in their declared types. A swept function may use `run.profile`, `run.seed` and `run.pick`.

    Attributes:
        profile: `quick` or `paper`.
        seed: The seed of all sweeps.
        parameters: The clean value of each parameter.
        folder: Where the files go: `_build/run/<chapter>`, unless `dvclib run` says otherwise.

    Examples:
        Here a dict stands for a notebook's `globals()`, and the run's folder is a temporary one.

        >>> from contextlib import chdir
        >>> from tempfile import TemporaryDirectory
        >>> from dvclib import lab
        >>> notebook = {"profile": "quick", "seed": 0, "frames": {"quick": 10, "paper": 100}}
        >>> notebook["__annotations__"] = {"profile": lab.Profile, "seed": lab.Seed, "frames": lab.Count}
        >>> with TemporaryDirectory() as folder, chdir(folder):
        ...     run = Run("mine", notebook)
        >>> notebook["frames"], run.pick(quick=5, paper=50), run.indicative
        (10, 5, True)
    """

    def __init__(self, chapter: str, namespace: dict[str, Any]) -> None:
        self._start = time.perf_counter()
        self._start_cpu = time.process_time()
        point_seconds.clear()

        self.chapter = chapter
        self.parameters = clean_parameters(namespace)
        shipped = load_chapter(chapter) if chapter in notebook_names() else None
        changed = shipped.changed(self.parameters) if shipped else ["notebook"]
        record = Record(self.parameters["profile"], changed, is_lesson=is_lesson(chapter))
        record.sequences = sequences_in(self.parameters)
        default_folder = _environment.DEFAULT_OUT / chapter
        folder = Path(os.environ.get(_environment.FOLDER) or default_folder).absolute()

        Conditions.__init__(self, self.parameters["profile"], self.parameters["seed"])
        Inputs.__init__(self, record, self.parameters)
        Report.__init__(self, chapter, folder, record)
        self._namespace = namespace
        self._modules = shipped.modules if shipped else []
        self._findings = Findings(chapter)

        folder.mkdir(parents=True, exist_ok=True)
        _stamp.write(folder, {})
        apply_style()

    @property
    def indicative(self) -> bool:
        """Whether the profile, a parameter other than the seed, or a clip so far differs from the paper's."""
        return self._record.indicative

    def sweep(self, function: Callable[..., Any], grid: Grid, /, **fixed: Any) -> pd.DataFrame:
        """`lab.sweep` with this run's seed."""
        return sweep(function, grid, seed=self.seed, **fixed)

    def map(self, function: Callable[..., Result], grid: Grid, /, **fixed: Any) -> list[Result]:
        """Like `sweep`, for any values and results that can be pickled. Returns the results in grid order."""
        return evaluate(function, expand(grid), self.seed, fixed)

    def claim(
        self,
        id: str,
        result: Measured,
        note: str = "",
        *,
        reading: str = "as printed",
        random: bool = True,
        other_seeds: Iterable[Measured] = (),
    ) -> None:
        """Measure a published claim under its primary reading, which gives the verdict.

        The claim is borderline if another seed may change that verdict. This is judged from `other_seeds`, and from
        how far the interval says that three other seeds would move the mean.

        Args:
            id: As in `data/published/claims.csv`.
            result: An estimate or an exact number. An order claim takes one boolean a case, or for each case the
                estimate of a margin, which holds if its mean is above 0. Only margins can show it to be borderline.
            note: Shown with the verdict. If it ends with `See "Heading".`, that becomes a link.
            reading: The name of the primary reading.
            random: False if the seed has no effect on the result, so that any interval is over frames.
            other_seeds: The same measurement, made again with other seeds.
        """
        self._findings.add_claim(id, result, note, reading, random, other_seeds)
        self._write_findings()

    def reading(self, id: str, name: str, result: Measured) -> None:
        """Measure a claim under another reading of the paper, for `sensitivity.csv`. `result` is as in `claim`."""
        self._findings.add_reading(id, name, result)
        self._write("sensitivity", self._findings.sensitivity(self.indicative))

    def beyond(self, id: str, result: Estimate | float, unit: str, note: str = "") -> None:
        """Record a measurement that the paper did not make."""
        self._findings.add_beyond(id, result, unit, note)
        self._write_findings()

    def show_claims(self) -> None:
        """Show each claim with its published value and this run's verdict, and the stored verdicts folded below."""
        listed = self._findings.listed
        doubts = {} if self.indicative else caveats(self._findings.sensitivity(False), self._findings.stability())
        own = claims_for_reading(listed, self._findings.claims(self.indicative), doubts)
        stored = self._stored("claims")
        if stored is not None:
            stored_doubts = caveats(self._stored("sensitivity"), self._stored("stability"))
            stored = claims_for_reading(listed, stored, stored_doubts)
        self._show("claims", "The paper's claims. A range in brackets is a 95 % interval.", own, stored)

    def show_readings(self) -> None:
        """Show each claim that has several readings under each of them, and the stored ones folded below."""
        listed = self._findings.listed
        own = readings_for_reading(listed, self._findings.sensitivity(self.indicative))
        stored = self._stored("sensitivity")
        if stored is not None:
            stored = readings_for_reading(listed, stored)
        self._show("sensitivity", "The claims under each reading of the paper.", own, stored)

    def show_beyond(self) -> None:
        """Show the measurements beyond the paper, and the stored ones folded below."""
        stored = self._stored("beyond")
        if stored is not None:
            stored = beyond_for_reading(stored)
        self._show("beyond", "Our own measurements.", beyond_for_reading(self._findings.beyond()), stored)

    def finish(self) -> None:
        """Write the tables of verdicts and `run.json`. Every claim of the chapter must have been measured."""
        unjudged = self._findings.unjudged()
        if unjudged:
            raise ValueError(f"these claims were not judged: {', '.join(unjudged)}")
        self._write_findings()
        summary = {
            "format": 1,
            "chapter": self.chapter,
            "profile": self.profile,
            "seconds": round(time.perf_counter() - self._start, 1),
            "cpu_seconds": round(time.process_time() - self._start_cpu + sum(point_seconds.values()), 1),
            "seed": self.seed,
            "parameters": self.parameters,
            "changed": self._record.changed,
            "indicative": self.indicative,
            "clips": self._record.clips,
            "files": self._record.files,
            "loss_patterns": self._record.loss_patterns,
            "versions": _environment.versions(),
            "code": code_hash(self._namespace.get("In", []), self.parameters, self._modules),
            "cpu": {"model": _environment.processor(), "jobs": processes()},
        }
        text = json.dumps(summary, indent=2, ensure_ascii=False, default=str)
        (self.folder / "run.json").write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
        _stamp.write(self.folder, {"clips": self._requests})

    def _write_findings(self) -> None:
        self._write("claims", self._findings.claims(self.indicative))
        self._write("beyond", self._findings.beyond())
        if len(self._findings.listed):
            self._write("sensitivity", self._findings.sensitivity(self.indicative))
            self._write("stability", self._findings.stability())

    def _show(self, name: str, caption: str, own: pd.DataFrame, stored: pd.DataFrame | None) -> None:
        if len(own):
            self._show_table(name, caption, own, stored)
