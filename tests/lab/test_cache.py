import os

import pytest

from dvclib.lab.sweeps._cache import ResultCache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs owners and permission bits")


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "cache" / "results"


def test_the_cache_is_private_under_any_umask(folder):
    before = os.umask(0)
    try:
        ResultCache().put("abcd", b"data")
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o777 for path in (folder, folder / "ab", folder / "ab/abcd")] == [
        0o700,
        0o700,
        0o600,
    ]
    assert ResultCache().get("abcd") == b"data"


def test_an_open_folder_is_closed_and_keeps_only_what_nobody_else_could_write(folder):
    for key, mode in [("abcd", 0o644), ("abef", 0o666)]:
        ResultCache().put(key, b"data")
        (folder / "ab" / key).chmod(mode)
    folder.chmod(0o777)
    cache = ResultCache()
    assert (cache.get("abcd"), cache.get("abef"), folder.stat().st_mode & 0o777) == (b"data", None, 0o700)


def test_another_users_cache_is_neither_read_nor_written(folder, monkeypatch):
    ResultCache().put("abcd", b"data")
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    with pytest.warns(UserWarning, match="another user can write"):
        cache = ResultCache()
    cache.put("abef", b"data")
    assert cache.get("abcd") is None
    assert not (folder / "ab/abef").exists()
