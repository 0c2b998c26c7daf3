"""From the book's source files to its HTML."""

import hashlib
import shutil
import subprocess
import sys
from collections.abc import Mapping
from importlib.metadata import distributions
from pathlib import Path

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]


def build(sources: Mapping[str, bytes], folder: Path) -> bool:
    """Bring `folder/html` up to date, and say whether that worked. A failure leaves the previous book in place.

    The book is built whole or not at all: an incremental build does not repeat a warning, so it passes the second time.
    """
    stage = folder / "book"
    html = folder / "html"
    stamp = html / ".sources"
    fingerprint = _fingerprint(sources)
    if stamp.is_file() and stamp.read_text() == fingerprint:
        return True

    shutil.rmtree(stage, ignore_errors=True)
    for name, content in sources.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).write_bytes(content)
    command = [*_JUPYTER_BOOK, "build", "--warningiserror", "--keep-going", "--quiet", str(stage)]
    # Warnings go to stderr. The rest would send the reader to the staged folder.
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        return False

    shutil.rmtree(html, ignore_errors=True)
    (stage / "_build" / "html").rename(html)
    stamp.write_text(fingerprint)
    return True


def _fingerprint(sources: Mapping[str, bytes]) -> str:
    files = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in sources.items())
    packages = sorted(f"{package.name} {package.version}" for package in distributions())
    return hashlib.sha256(repr((files, packages)).encode()).hexdigest()
