"""Running a chapter's notebook into its folder."""

import json
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dvclib import _paths
from dvclib.lab import _environment
from dvclib.lab.runner import _stamp
from dvclib.lab.runner._chapters import Chapter
from dvclib.lab.runner._folders import check_replaceable, check_writable, replace_folder

if TYPE_CHECKING:
    from dvclib.lab.runner._kernel import Kernels


@dataclass(frozen=True)
class Job:
    """A chapter, the parameters given for it, and where its run goes.

    Attributes:
        out: The folder that holds each chapter's own.
        jobs: How many processes its sweeps use; by default one a core.
        store: Whether its tables become the stored, full-scale results.
        scheduler: The address of a dask scheduler for its sweeps.
        progress: Whether its sweeps show progress bars.
    """

    chapter: Chapter
    given: dict[str, Any]
    out: Path
    jobs: int | None = None
    store: bool = False
    scheduler: str | None = None
    progress: bool = True

    @property
    def folder(self) -> Path:
        """The run's own folder."""
        return self.out / self.chapter.name

    def check(self) -> None:
        """Raise a `ValueError` for all that is known to be wrong before any work."""
        values = self.chapter.values(self.given)
        if self.store:
            if self.chapter.path.parent.parent != _paths.NOTEBOOKS:
                raise ValueError("--store takes a chapter by its name, not a copy of its notebook")
            if values["profile"] != "paper":
                raise ValueError("--store needs --profile paper")
            changed = self.chapter.changed(values)
            if changed:
                raise ValueError(f"--store needs the paper's conditions, but these differ: {', '.join(changed)}")
            check_writable(_paths.DATA / "results")
        check_replaceable(self.folder)

    def is_current(self) -> bool:
        """Whether nothing has changed since the run that the folder holds."""
        return _stamp.is_current(self.folder, _stamp.inputs(self.chapter, self.chapter.values(self.given)))

    def run(self, kernels: "Kernels") -> None:
        """Run the notebook. Only a run that succeeds replaces the folder."""
        log = self.out / f"{self.chapter.name}.log"
        log.unlink(missing_ok=True)
        try:
            self._run(kernels)
        except (ValueError, OSError) as error:
            message = str(error)
            if "No space left" in message or "quota exceeded" in message:
                message += f"\nA run writes to {self.out} and to {tempfile.gettempdir()}; --out and TMPDIR move them."
            notes = getattr(error, "__notes__", None)
            if notes:
                with suppress(OSError):
                    log.write_text("\n".join(notes) + "\n", encoding="utf-8", errors="backslashreplace")
                    message += f"\nThe details are in {log}."
            kind = ValueError if isinstance(error, ValueError) else OSError
            raise kind(message) from error

    def _run(self, kernels: "Kernels") -> None:
        values = self.chapter.values(self.given)
        inputs = _stamp.inputs(self.chapter, values)
        with tempfile.TemporaryDirectory(prefix="dvclib-") as scratch:
            draft = Path(scratch)
            given = {name: values[name] for name in self.given}
            # Papermill writes the parameters as JSON, which has no paths.
            given = json.loads(json.dumps(given, default=str))
            kernels.execute(self.chapter.path, draft / self.chapter.path.name, given, self._variables(scratch))
            if not (draft / "run.json").is_file():
                raise RuntimeError(f"{self.chapter.path.name} did not call run.finish()")
            files = sorted(path.name for path in draft.iterdir() if path.is_file())
            _stamp.write(draft, _stamp.read(draft) | {"inputs": inputs, "files": files})
            replace_folder(self.folder, draft.iterdir())

    def _variables(self, folder: str) -> dict[str, str]:
        """The environment variables of the notebook's kernel."""
        variables = {_environment.FOLDER: folder, _environment.STORING: "1" if self.store else ""}
        if self.jobs:
            variables[_environment.JOBS] = str(self.jobs)
        if self.scheduler:
            variables[_environment.SCHEDULER] = self.scheduler
        if not self.progress:
            variables["TQDM_DISABLE"] = "1"
        return variables

    def store_results(self) -> Path:
        """Replace the chapter's stored tables with those of the run in the folder, and return where they are."""
        summary = self.folder / "run.json"
        if json.loads(summary.read_bytes())["indicative"]:
            raise ValueError(f"the run in {self.folder} is not at the paper's conditions, so it is not stored")
        stored = _paths.DATA / "results" / self.chapter.name
        replace_folder(stored, [*self.folder.glob("*.csv"), summary])
        return stored
