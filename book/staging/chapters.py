"""The chapters' notebooks, made ready to be pages."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path

from dvclib.lab.runner._chapters import is_lesson
from staging import cells, contents, folds, links, numbering
from staging.cells import Notebook
from staging.contents import Page
from staging.launch import Repository

_PAPERMILL_TAGS = {"injected-parameters", "papermill-error-cell-tag"}
# What a run writes beside its notebook, and a page of experiments may link to.
_ATTACHMENTS = {".csv", ".json", ".png", ".svg"}
_LINK_TO_ATTACHMENT = re.compile(rf"!?\[([^]]*)\]\([\w.-]+(?:{'|'.join(map(re.escape, _ATTACHMENTS))})\)")


def files(root: Path, repository: Repository | None = None) -> dict[str, bytes]:
    """Every notebook's page and the files that it links to. Without a finished run, a page has text and code alone."""
    found: dict[str, bytes] = {}
    notebooks: dict[Page, Notebook] = {}
    labels: dict[Page, numbering.Labels] = {}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for page in contents.pages(root):
        has_run = _finished(_run_folder(root, page) / f"{page.name}.ipynb")
        notebook = _executed(root, page) if has_run else _unexecuted(root, page)
        folds.fold_code(notebook)
        folds.fold_solutions(notebook)
        numbers = numbering.number(notebook, page.number, counts[page.chapter])
        if has_run:
            labels[page] = numbers
            found |= _attachments(root, page) | _linked_files(root, page)
        notebooks[page] = notebook

    for page, notebook in notebooks.items():
        numbering.resolve(notebook, page, labels)
        notebook["cells"].append(links.api_cell(notebook))
        if repository:
            title, _, rest = notebook["cells"][0]["source"].partition("\n")
            notebook["cells"][0]["source"] = f"{title}\n\n{repository.buttons(page)}\n\n{rest}"
        # Only a kernel writes this, and it is what picks the highlighter.
        notebook["metadata"].setdefault("language_info", {"name": "python", "pygments_lexer": "ipython3"})
        found[f"chapters/{page.path}"] = cells.to_bytes(notebook)
    return found


def _run_folder(root: Path, page: Page) -> Path:
    return root / "_build" / "run" / page.name


def _stored_folder(root: Path, page: Page) -> Path:
    return root / "data" / "results" / page.name


def _finished(path: Path) -> bool:
    if not (path.is_file() and path.with_name("run.json").is_file()):
        return False
    # `dvclib run` writes only finished notebooks. Plain papermill also leaves failed and interrupted ones.
    record = json.loads(path.read_bytes())["metadata"].get("papermill")
    return not record or (bool(record.get("end_time")) and not record.get("exception"))


def _executed(root: Path, page: Page) -> Notebook:
    run = _run_folder(root, page)
    notebook = _without_papermill(cells.read(run / f"{page.name}.ipynb"))
    profile = json.loads((run / "run.json").read_bytes())["profile"]
    folds.show_stored_first(notebook, profile)
    stored = {path.name for path in _stored_folder(root, page).glob("*.csv")}
    links.add_links(notebook, page.name, stored, {path.name for path in run.iterdir()})
    if not is_lesson(page.name):
        text = (
            "Curves and tables show the stored results at full scale, where there are any. Pictures and videos, and "
            f"what is folded below a result, come from this build's run of the `{profile}` profile. "
            "{download}`run.json` has its parameters, clips and versions."
        )
        notebook["cells"].append(_note(text))
    return notebook


def _unexecuted(root: Path, page: Page) -> Notebook:
    notebook = _without_papermill(cells.read(root / "notebooks" / page.path))
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _LINK_TO_ATTACHMENT.sub(r"\1", cell["source"])
    notebook["cells"].insert(1, _note(f"This page has not been run. `make book CHAPTER={page.chapter}` runs it."))
    return notebook


def _attachments(root: Path, page: Page) -> dict[str, bytes]:
    """The files of a run that its text may link to. A lesson has none, since it shares the experiments' folder."""
    paths = [] if is_lesson(page.name) else _run_folder(root, page).iterdir()
    return {f"chapters/{page.chapter}/{path.name}": path.read_bytes() for path in paths if path.suffix in _ATTACHMENTS}


def _linked_files(root: Path, page: Page) -> dict[str, bytes]:
    """What the links below a page's figures lead to."""
    found = {f"{page.name}.ipynb": (root / "notebooks" / page.path).read_bytes()}
    for kind, folder in {"run": _run_folder(root, page), "stored": _stored_folder(root, page)}.items():
        found |= {f"{kind}/{path.name}": path.read_bytes() for path in folder.glob("*") if path.suffix in links.LINKED}
    return {f"verbatim/files/{page.name}/{name}": content for name, content in found.items()}


def _without_papermill(notebook: Notebook) -> Notebook:
    """Papermill's cells are clutter, and its metadata holds the paths of the machine that ran it."""
    kept = [cell for cell in notebook["cells"] if not _PAPERMILL_TAGS & set(cells.tags(cell))]
    for part in [notebook, *kept]:
        part["metadata"].pop("papermill", None)
        part["metadata"].pop("execution", None)
    return notebook | {"cells": kept}


def _note(text: str) -> cells.Cell:
    return cells.markdown(f"```{{note}}\n{text}\n```")
