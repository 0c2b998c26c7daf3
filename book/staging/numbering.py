"""Numbers for chapters, figures, tables and equations in the book's order, and the references to them.

A notebook cannot know its place in the book. So it refers by name, as in `[the figure below](#figure-drift)`, and the
book replaces the link's text.
"""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import PurePosixPath

from staging import cells
from staging.cells import Cell, Notebook
from staging.contents import Page

Labels = dict[str, str]  # as in {"figure-drift": "Figure 6.2"}

_EQUATION = re.compile(r"^\$\$\s*(?:% (?P<anchor>equation-[\w.-]+)\n)?(?P<tex>.*?)\s*\$\$$", re.MULTILINE | re.DOTALL)
_ANCHOR = re.compile(r' id="(?P<anchor>(?P<kind>figure|table)-[^"]+)"')
_CAPTION = re.compile(r'class="dvclib-caption"[^>]*>')
_REFERENCE = re.compile(
    r"\[(?P<text>[^][]*)\]\((?P<file>[\w./-]+\.ipynb)?#(?P<anchor>(?:figure|table|equation)-[\w.-]+)\)"
)


def number(notebook: Notebook, chapter_number: int, counts: Counter[str]) -> Labels:
    """Write the numbers into a page, and return them. `counts` goes on from a lesson to its experiments."""
    labels: Labels = {}

    def next_number(kind: str) -> str:
        counts[kind] += 1
        return f"{chapter_number}.{counts[kind]}"

    def numbered_equation(match: re.Match[str]) -> str:
        label = f"({next_number('equation')})"
        anchor = match["anchor"] or f"equation-{counts['equation']}"
        labels[anchor] = f"equation {label}"
        opening = f'<div class="dvclib-equation" id="{anchor}">'
        return f"\n{opening}\n\n$$\n{match['tex']}\n$$\n\n<div>{label}</div></div>\n"

    title = notebook["cells"][0]
    title["source"] = title["source"].replace("# ", f"# {chapter_number}. ", 1)
    for cell in filter(_is_in_view, notebook["cells"]):
        if cell["cell_type"] == "markdown":
            cell["source"] = _EQUATION.sub(numbered_equation, cell["source"])
        for _, output in cells.named_outputs(cell):
            html = output["data"]["text/html"]
            if found := _ANCHOR.search(html):
                label = f"{found['kind'].capitalize()} {next_number(found['kind'])}"
                labels[found["anchor"]] = label
                output["data"]["text/html"] = _CAPTION.sub(rf"\g<0><b>{label}.</b> ", html, count=1)
    return labels


def _is_in_view(cell: Cell) -> bool:
    return not {"remove-cell", "remove-output", "solution"} & set(cells.tags(cell))


def resolve(notebook: Notebook, page: Page, labels: Mapping[Page, Labels]) -> None:
    """Give each reference its number. `labels` has the pages that have been run; references to others become text."""
    by_name = {each.name: each for each in labels}

    def link(match: re.Match[str]) -> str:
        target = by_name.get(PurePosixPath(match["file"]).stem if match["file"] else page.name)
        if target is None:
            return match["text"]
        label = labels[target].get(match["anchor"])
        if label is None:
            raise ValueError(f"{page.name} refers to {match['anchor']}, which {target.name} does not show")
        if match["text"][:1].isupper():  # It starts a sentence.
            label = label[0].upper() + label[1:]
        file = "" if target == page else f"../{target.chapter}/{target.name}.html"
        return f'<a href="{file}#{match["anchor"]}">{label.replace(" ", "&nbsp;")}</a>'

    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _REFERENCE.sub(link, cell["source"])
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" in data:
                data["text/markdown"] = _REFERENCE.sub(link, data["text/markdown"])
