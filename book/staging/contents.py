"""Which notebooks the book has, in which order, and what each chapter is called."""

import re
from dataclasses import dataclass
from pathlib import Path

from staging import cells


@dataclass(frozen=True)
class Page:
    """A notebook of the book. A chapter has a lesson, experiments, or both."""

    chapter: str
    name: str
    number: int  # the chapter's

    @property
    def path(self) -> str:
        """Where it lies below `notebooks/`, and below `chapters/` in the book."""
        return f"{self.chapter}/{self.name}.ipynb"


def pages(root: Path) -> list[Page]:
    """The notebooks in the order of the table of contents."""
    toc = (root / "book" / "_toc.yml").read_text(encoding="utf-8")
    numbers: dict[str, int] = {}
    found = []
    for chapter, name in re.findall(r"file: chapters/(\w+)/(\w+)", toc):
        number = numbers.setdefault(chapter, len(numbers) + 1)
        found.append(Page(chapter, name, number))
    return found


def titles(root: Path) -> dict[str, str]:
    """The number and title of each chapter, which are those of its first page."""
    found: dict[str, str] = {}
    for page in pages(root):
        notebook = cells.read(root / "notebooks" / page.path)
        heading = notebook["cells"][0]["source"].splitlines()[0]
        found.setdefault(page.chapter, f"{page.number}. {heading.removeprefix('# ')}")
    return found
