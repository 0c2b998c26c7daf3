"""Every file that Jupyter Book reads, by its path in the staged folder."""

from importlib.resources import files
from pathlib import Path

from staging import api, chapters, contents, listings, performance, scoreboard, summary
from staging.launch import Repository


def gather(root: Path, repository: Repository | None = None) -> dict[str, bytes]:
    """The written pages of the clone at `root`, its chapters, the generated pages and MathJax."""
    book = root / "book"
    sources = {"_config.yml": (root / "_config.yml").read_bytes()}
    for path in book.rglob("*"):
        name = path.relative_to(book)
        if path.is_file() and name.parts[0] != "staging" and not any(part.startswith(".") for part in name.parts):
            sources[name.as_posix()] = path.read_bytes()

    sources |= chapters.files(root, repository)
    titles = contents.titles(root)
    for chapter in titles:
        for path in (root / "data" / "results" / chapter).glob("*.*"):
            sources[f"results/{chapter}/{path.name}"] = path.read_bytes()
    sources["scoreboard.inc"] = scoreboard.markdown(root / "data", titles).encode()
    scores = summary.scores(root / "data", titles)
    sources["summary.svg"] = summary.picture(scores, titles)
    sources["summary.inc"] = summary.sentence(scores).encode()
    sources["performance.inc"] = performance.markdown(root / "data", titles).encode()
    sources |= {name: page.encode() for name, page in api.pages("dvclib").items()}
    sources |= {f"verbatim/{name}": page.encode() for name, page in listings.pages("dvclib").items()}

    # This build of MathJax has its fonts and all TeX extensions in one file, so a page fetches nothing.
    mathjax = files("mathjax") / "static" / "mathjax"
    sources["verbatim/_static/mathjax/tex-svg-full.js"] = (mathjax / "es5" / "tex-svg-full.js").read_bytes()
    sources["verbatim/_static/mathjax/LICENSE"] = (mathjax / "LICENSE").read_bytes()
    return sources
