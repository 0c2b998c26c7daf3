"""Build the book of the current folder, from notebooks that have already been run."""

import sys
from pathlib import Path

from staging.html import build
from staging.launch import Repository
from staging.sources import gather

root = Path.cwd()
repository = Repository.from_environment()
try:
    sources = gather(root, repository)
except ValueError as error:
    sys.exit(f"The book did not build: {error}.")
if not build(sources, root / "_build"):
    sys.exit("The book did not build. Warnings count as errors; their paths are those of the copies in _build/book.")
if repository:
    repository.write_colab_notebooks(root, root / "_build" / "colab")
print("The book is at _build/html/index.html")
