"""What a page folds away: set-up and drawing code, solutions, and the small run beside a stored result."""

import re
from itertools import groupby

from staging import cells
from staging.cells import Cell, Notebook

# The parts of a figure or table that has a stored counterpart, as `dvclib.lab` writes them.
_BOTH_RUNS = re.compile(
    r'(?P<before>.*?<div class="dvclib-own">)(?P<own>.*)'
    r'(?P<between></div>(?:<figcaption.*</figcaption>)?<details class="dvclib-other">)<summary>.*?</summary>'
    r'<div class="dvclib-stored">(?P<stored>.*)(?P<after></div></details>.*)',
    re.DOTALL,
)


def show_stored_first(notebook: Notebook, profile: str) -> None:
    """The text describes the stored results. So they come into view, and the build's own run goes into the fold."""
    summary = f"<summary>The same from this build's <code>{profile}</code> run</summary>"
    for cell in notebook["cells"]:
        for _, output in cells.named_outputs(cell):
            if parts := _BOTH_RUNS.fullmatch(output["data"]["text/html"]):
                before, own, between, stored, after = parts.groups()
                output["data"]["text/html"] = f"{before}{stored}{between}{summary}<div>{own}{after}"


def fold_code(notebook: Notebook) -> None:
    """Fold the parameters, and join folds with nothing between them into one."""
    joined: list[Cell] = []
    for cell in notebook["cells"]:
        if "remove-cell" in cells.tags(cell):
            continue
        if "parameters" in cells.tags(cell):
            cell["metadata"] |= {"tags": ["hide-input"], "mystnb": {"code_prompt_show": "Set-up and parameters"}}
        if "hide-cell" in cells.tags(cell):
            cell["metadata"]["mystnb"] = {"code_prompt_show": "Code and results"}
        if joined and _can_join(joined[-1], cell):
            earlier = joined.pop()
            cell["source"] = f"{earlier['source']}\n\n\n{cell['source']}"
            cell["metadata"] |= earlier["metadata"]
        joined.append(cell)
    notebook["cells"] = joined


def _can_join(earlier: Cell, later: Cell) -> bool:
    return cells.tags(earlier) == cells.tags(later) == ["hide-input"] and not earlier["outputs"]


def fold_solutions(notebook: Notebook) -> None:
    """Put each run of cells tagged `solution` under one label, and the `target` that they draw above it."""
    arranged: list[Cell] = []
    solution_start = 0
    for is_solution, group in groupby(notebook["cells"], lambda cell: "solution" in cells.tags(cell)):
        run = list(group)
        if is_solution:
            solution_start = len(arranged)
            run[0]["source"] = run[0]["source"].removeprefix("**Solution.**").lstrip()
            opening = cells.markdown('<details class="dvclib-solution"><summary>Solution</summary>')
            run = [opening, *run, cells.markdown("</details>")]
        elif solution_start and "target" in cells.tags(run[0]):
            arranged.insert(solution_start, run.pop(0))
        arranged += run
    notebook["cells"] = arranged
