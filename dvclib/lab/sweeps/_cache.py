"""Finished points of sweeps, on disk."""

import hashlib
import os
import stat
import uuid
import warnings
from contextlib import suppress

from dvclib._paths import cache_folder

_CHECKSUM_BYTES = hashlib.sha256().digest_size  # An entry is the checksum of its data, and then the data.
_PRIVATE_FOLDER = 0o700
_PRIVATE_FILE = 0o600


class ResultCache:
    """Bytes by key. Any number of one user's runs may share it, and may be killed at any moment.

    The bytes are pickles, and loading one runs whatever its writer chose. So the folder is closed to others, and an
    entry that another user could have written is never returned.
    """

    def __init__(self) -> None:
        self._folder = cache_folder("results")
        self._warned = False
        self._usable = True
        try:
            self._make_private()
        except OSError as error:
            self._usable = False
            self._warn(error)

    def get(self, key: str) -> bytes | None:
        """The entry, unless it is missing, damaged or not ours alone."""
        if not self._usable:
            return None
        try:
            with (self._folder / key[:2] / key).open("rb") as file:
                entry = file.read() if _is_ours_alone(os.fstat(file.fileno())) else b""
        except OSError:
            return None
        checksum = entry[:_CHECKSUM_BYTES]
        data = entry[_CHECKSUM_BYTES:]
        return data if hashlib.sha256(data).digest() == checksum else None

    def put(self, key: str, data: bytes) -> None:
        """Keep an entry, or warn once that this is not possible."""
        if not self._usable:
            return
        path = self._folder / key[:2] / key
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._make_private()  # Someone may have cleared the cache during the run.
            path.parent.mkdir(_PRIVATE_FOLDER, exist_ok=True)
            draft.touch(_PRIVATE_FILE)
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            self._warn(error)

    def _make_private(self) -> None:
        self._folder.mkdir(_PRIVATE_FOLDER, parents=True, exist_ok=True)
        if os.name != "posix":
            return
        status = self._folder.stat()
        rights_of_others = stat.S_IMODE(status.st_mode) & ~_PRIVATE_FOLDER
        if status.st_uid == os.geteuid() and rights_of_others:
            self._folder.chmod(_PRIVATE_FOLDER)
        if not _is_ours_alone(self._folder.stat()):
            raise PermissionError(f"another user can write to {self._folder}, and so could run code as you")

    def _warn(self, error: OSError) -> None:
        if not self._warned:
            warnings.warn(f"results are not cached ({error}); set DVCLIB_CACHE to another folder", stacklevel=3)
        self._warned = True


def _is_ours_alone(status: os.stat_result) -> bool:
    """Whether this user owns a file or folder, and nobody else can write to it."""
    if os.name != "posix":
        return True  # Windows has no such bits. There a user's own cache folder is closed to others from the start.
    others_can_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return status.st_uid == os.geteuid() and not others_can_write
