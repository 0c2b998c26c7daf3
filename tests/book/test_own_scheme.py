"""The page on adding a scheme, run as it stands."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "book" / "own-scheme.md").read_text(encoding="utf-8")
CLASS, ENTRY, CONTEST = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def test_the_scheme_and_its_entry_take_under_30_lines():
    assert len((CLASS + ENTRY).splitlines()) < 30


def test_sending_twice_lies_between_no_protection_and_reed_solomon():
    scope = {"__name__": "__main__"}
    exec(CLASS + CONTEST, scope)
    means = scope["table"].groupby("scheme")[["kbps", "psnr"]].mean()
    assert means.kbps.to_numpy() == pytest.approx(256, rel=0.02)
    assert means.psnr["concealment"] < means.psnr["sent twice"] < means.psnr["Reed–Solomon"]
