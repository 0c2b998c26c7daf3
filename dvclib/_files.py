"""What every reader of files needs: a file's hash, and errors that name it."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
