"""What readers and writers of files need: a file's hash, errors that name it, and no half file."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def file_hash(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def errors_naming(file: str | Path) -> Iterator[None]:
    """Turn an `OSError` or a `ValueError` into a `ValueError` that starts with the file's name."""
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error  # An OSError's full text would repeat the name.
        raise ValueError(f"{file}: {reason}") from None


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Where to write a file, which is moved to `path` in one step if the block ends well."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        yield draft
        draft.replace(path)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if the block ends well.

    Until then it has no name, so that even a process that is killed leaves nothing behind.
    """
    final = path.resolve()  # A link stays a link.
    in_block = False
    try:
        with tempfile.TemporaryFile(dir=final.parent) as unnamed:
            in_block = True
            yield unnamed
            in_block = False
            unnamed.seek(0)
            with draft_of(final) as draft, draft.open("wb") as copy:
                shutil.copyfileobj(unnamed, copy)
    except OSError as error:
        # A failed write to the unnamed file has an error number and no name. Any other error is the caller's own.
        if in_block and (error.filename or not error.errno):
            raise
        raise RuntimeError(f"cannot write {path}: {error.strerror or error}") from None
