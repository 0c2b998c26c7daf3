"""Buttons that open a page's notebook in Colab or Binder, where the build knows the repository's address."""

import os
from dataclasses import dataclass
from pathlib import Path

from staging import cells, contents
from staging.contents import Page

# Colab opens only files on GitHub, and installs nothing. So the workflow pushes copies that do to this branch.
COLAB_BRANCH = "colab"


@dataclass(frozen=True)
class Repository:
    """A repository on GitHub, as in `owner/name`, and the commit that the book is built from."""

    name: str
    revision: str

    @classmethod
    def from_environment(cls) -> "Repository | None":
        """The one that GitHub Actions names, if any."""
        name = os.environ.get("GITHUB_REPOSITORY")
        return cls(name, os.environ.get("GITHUB_SHA") or "HEAD") if name else None

    def buttons(self, page: Page) -> str:
        """The two buttons of a page, in HTML. Binder installs from `environment.yml`."""
        addresses = {
            "Colab": f"https://colab.research.google.com/github/{self.name}/blob/{COLAB_BRANCH}/{page.path}",
            "Binder": f"https://mybinder.org/v2/gh/{self.name}/{self.revision}?labpath=notebooks/{page.path}",
        }
        links = "".join(f'<a href="{address}">Open in {service}</a>' for service, address in addresses.items())
        return f'<p class="dvclib-launch">{links}</p>'

    def write_colab_notebooks(self, root: Path, folder: Path) -> None:
        """Copy each notebook into `folder`, with a first cell that installs the library."""
        source = f'%pip install --quiet "dvclib @ https://github.com/{self.name}/archive/{self.revision}.zip"'
        for page in contents.pages(root):
            notebook = cells.read(root / "notebooks" / page.path)
            notebook["cells"].insert(0, cells.code(source))
            (folder / page.chapter).mkdir(parents=True, exist_ok=True)
            (folder / page.path).write_bytes(cells.to_bytes(notebook))
