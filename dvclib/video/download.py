"""Downloading sequences: the only code in the library that uses the network."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from dvclib._paths import cache_folder
from dvclib.video._catalogue import Download, Entry, Original, catalogue, named_entries

_SECONDS_TO_ANSWER = 5
_SECONDS_OF_SILENCE = 30


class _Offline(Exception):
    """Unlike a connection that breaks during one file, this would hit the next file too."""


def fetch_sequences(names: Iterable[str] | None = None) -> list[Path]:
    """Download the pristine originals of these sequences, or of all, to the cache where `load_sequence` finds them.

    A file enters the cache only once it has passed its checksum, or its size and frame count where no checksum is
    known. Good files that are already there are kept, so a second call resumes the first.

    Returns:
        The files, in the order of `names`.

    Raises:
        ValueError: A name is unknown or has no original.
        ConnectionError: A server did not answer within five seconds.
        OSError: Some files were missing or failed their check. The others have been stored.
    """
    downloadable = [entry for entry in catalogue().values() if entry.original]
    entries = downloadable if names is None else named_entries(names)
    originals = [_original(entry) for entry in entries]
    by_url = {original.url: original for original in originals}
    folder = cache_folder("video")
    for_each(by_url, lambda url: download(by_url[url], folder / by_url[url].file), "sequences could not be downloaded")
    return [folder / original.file for original in originals]


def _original(entry: Entry) -> Original:
    if entry.original is None:
        raise ValueError(f"{entry.name}: the catalogue has no original to download")
    return entry.original


def for_each(names: Collection[str], fetch: Callable[[str], None], failure: str) -> None:
    """Go on after a bad file, and report all of them at the end. Only being offline stops the work."""
    failures = []
    for name in names:
        try:
            fetch(name)
        except _Offline as error:
            raise ConnectionError(error) from None
        except OSError as error:
            failures.append(f"  {name}: {error}")
    if failures:
        raise OSError("\n".join([f"{len(failures)} of {len(names)} {failure}:", *failures]))


def download(remote: Download, path: Path) -> None:
    """Put a checked file at `path`, unless it is there."""
    import pooch

    def download_and_check(url: str, temporary: str, owner: Any) -> None:
        pooch.HTTPDownloader(progressbar=True, timeout=_SECONDS_OF_SILENCE)(url, temporary, owner)
        fault = remote.fault(Path(temporary))
        if fault:
            raise OSError(fault)

    if path.is_file() and not remote.fault(path):
        return
    _check_connection(remote.url)
    path.unlink(missing_ok=True)
    store = pooch.Pooch(path.parent, "", registry={path.name: remote.sha256}, urls={path.name: remote.url})
    store.fetch(path.name, downloader=download_and_check)


def _check_connection(url: str) -> None:
    from pooch import HTTPDownloader

    answer: Future[None] = Future()

    def ask() -> None:
        try:
            HTTPDownloader(timeout=_SECONDS_TO_ANSWER)(url, None, None, check_only=True)
            answer.set_result(None)
        except OSError as error:
            answer.set_exception(error)

    # A socket's timeout does not cover the name look-up, which can hang for a minute offline.
    Thread(target=ask, daemon=True).start()
    try:
        answer.result(_SECONDS_TO_ANSWER)
    except OSError:
        raise _Offline(
            f"cannot reach {urlsplit(url).netloc}: are you offline? "
            "Without downloads, sequences come from DVCLIB_DATA or are replaced by stand-ins."
        ) from None
