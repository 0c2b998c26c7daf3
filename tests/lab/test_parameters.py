from typing import Annotated, Literal

import pytest
from toy import PARAMETERS, write_notebook

from dvclib import lab
from dvclib._text import read_text
from dvclib.lab.runner._chapters import load_chapter
from dvclib.lab.runner._coerce import coerce


@pytest.mark.parametrize(
    ("typed", "kind", "expected"),
    [
        ("1e-2", lab.Probability, 0.01),
        ("0.05,0.1", list[float], [0.05, 0.1]),
        ("[0.05, 0.1]", list[float], [0.05, 0.1]),
        (1, list[float], [1.0]),
        ("1e3", lab.Count, 1000),
        ("[a, b c]", list[str], ["a", "b c"]),
        ("['a,b', 'c']", list[str], ["a,b", "c"]),
        ("No", bool, False),
        ("4", Literal[1, 2, 4], 4),
        ("None", lab.File | None, None),
        (5, str, "5"),
    ],
)
def test_what_people_type(typed, kind, expected):
    assert repr(coerce(typed, kind)) == repr(expected)


@pytest.mark.parametrize(
    ("typed", "kind"),
    [
        ("1", lab.Probability),
        ("nan", float),
        (2.5, int),
        (True, int),
        (0, lab.Count),
        (0, lab.Positive),
        ("maybe", bool),
        ([1, 2], float),
        ("", list[int]),
        (3, Annotated[float, lab.Between(0, 2)]),
    ],
)
def test_what_does_not_fit(typed, kind):
    with pytest.raises(ValueError, match=r"must be|needs"):
        coerce(typed, kind)


def test_a_file_name_may_hold_commas(tmp_path):
    path = tmp_path / "a,b [1].txt"
    path.touch()
    assert coerce(str(path), list[lab.File]) == [path]


@pytest.mark.parametrize("history", [True, False])
def test_rerun_keeps_defaults_by_profile(namespace, history):
    if not history:
        del namespace["In"]
        if "__annotations__" not in namespace:
            pytest.skip("this Python keeps no annotations in globals")
    assert lab.Run("toy", namespace).indicative
    assert namespace["frames"] == 2
    namespace.update(profile="paper", seed="7", loss_rates="0.05,0.1")
    assert not lab.Run("toy", namespace).indicative
    assert (namespace["frames"], namespace["seed"], namespace["loss_rates"]) == (3, 7, [0.05, 0.1])
    namespace["frames"] = 9
    assert lab.Run("toy", namespace).indicative


def test_types_in_the_forms_that_papermill_reads(tmp_path):
    declared = PARAMETERS + "\nmode: Mode = 'a'\ngop: Optional[Count] = None"
    write_notebook(tmp_path / "a.ipynb", setup="Mode = Literal['a', 'b']\nother = unknown()", parameters=declared)
    chapter = load_chapter(str(tmp_path / "a.ipynb"))
    assert chapter.values({"gop": "12"})["gop"] == 12
    with pytest.raises(ValueError, match="mode: unknown value 'c'"):
        chapter.values({"mode": "c"})


def test_later_annotations_are_not_parameters(namespace):
    exec("totals: dict = {}", namespace)
    assert "totals" not in lab.Run("toy", namespace).parameters


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "text"
    path.write_bytes("a: é\r\n\r\nb\r".encode(encoding))
    assert read_text(path) == "a: é\n\nb\n"


def test_binary_is_not_text(tmp_path):
    path = tmp_path / "picture"
    path.write_bytes(b"\x89PNG\0\0")
    with pytest.raises(ValueError, match="picture: not a text file"):
        read_text(path)


def test_every_public_name_resolves():
    assert all(getattr(lab, name) for name in lab.__all__)
