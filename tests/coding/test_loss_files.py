import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dvclib.coding import LossPattern

MARKS = (0, 0, 1, 0, 1)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "losses.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return LossPattern.read(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "00101",
        "00\n10\n1",
        "0,0\n1,0\n1",
        "0,0,1\n0,1\n",
        "# a trace\r\n0\r\n0\r\n\r\n1\r\n0\r\n1\r\n".encode("utf-8-sig"),
        '0, 0;"1"\t0 1'.encode("utf-16"),
        "0.0\n0.000e+00\n1.000e+00\n0.\n1.0",
        "0,00\n0,00\n1,00\n0,00\n1,00\n",
        "0,0;0,0;1,0;0,0;1,0",
        "0|0|1|0|1",
        "[false, false, true, false, true]",
        "Trace 1 of the link\n00101",
        "lost\nFALSE\nFALSE\nTRUE\nFALSE\nTRUE",
        "1 0\n2 0\n3 1\n4 0\n5 1",
        "Run 1;;\n;;\nsep;Zeit;x\n0;0,5;0\n1;1,5;0\n2;2,5;1\n;;\n3;3,5;0\n4;4,5;1",
        "packet,delay,marker,lost\n-,ms,-,-\n0,9,1,0\n1,9,0,0\n2,9,0,1\n3,9,0,0\n4,9,1,1",
        "packet,lost,\n0,0,\n1,0,\n2,1,\n3,0,\n4,1,",
        "packet,delay,lost\n0,NaN,0\n1,20,0\n2,,1\n3,21,0\n4,,1",
        "Übertragung;Verlust\n1;0\n2;0\n3;1\n4;0\n5;1".encode("cp1252"),
    ],
    ids=ascii,
)
def test_a_pattern_reads_the_same_however_it_was_saved(read, content):
    assert read(content).marks == MARKS
    for lost in (0, "0", False, np.uint8(0)):
        assert read(content, lost=lost).rate == 0.6


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("kind", [int, float, bool])
def test_tables_as_pandas_writes_them(read, separator, decimal, kind):
    rng = np.random.default_rng(0)
    lost = rng.random(40) < 0.2
    table = pd.DataFrame({"time": np.arange(40) / 8, "kind": "video", "marker": rng.integers(0, 2, 40)})
    table["isLost"] = lost.astype(kind)
    table.index.name = "packet"
    for part, header in [(table, True), (table["isLost"], True), (table["isLost"], False)]:
        assert read(part.to_csv(sep=separator, decimal=decimal, header=header)).marks == tuple(lost)


def test_the_header_of_an_unnamed_series_is_no_packet(read):
    assert read(pd.Series(MARKS).to_csv()).marks == MARKS


def test_a_heading_sets_the_polarity_unless_the_caller_does(read):
    assert read("packet,received\n5,1\n6,1\n7,0\n8,1\n9,0").marks == MARKS
    assert read("not lost\n1\n1\n0\n1\n0").marks == MARKS
    assert read("received\n0\n0\n1\n0\n1", lost=1).marks == MARKS


@pytest.mark.parametrize("word", ["<u2", ">u2", "u1"])
def test_g192(read, word):
    assert read((0x6B21 - np.array(MARKS)).astype(word).tobytes()).marks == MARKS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("01\n02", "line 2.*'02'"),
        ("0.1", "0.1"),
        ("0o101\n0101", "line 1"),
        ("0,25\n0,50\n1,00", "line 1.*'25'"),
        ("0 1\n0 0\n0 2\n1 0", "line 3.*'2'"),
        ("packet,lost\n0,0\n1,\n2,1", "line 3.*''"),
        ("packet,lost\n0,0\n1,0\n2,1\nTotal,1", "line 5.*Total"),
        ("packet,lost\nNaN,0\n1,0\n2,1\n3,0", "line 2.*NaN"),
        ("0\n#N/A\n1", "line 2.*#N/A"),
        ("up,down\n0,1\n1,0\n0,0", "2 columns of 0 and 1"),
        ("packet,delay\n0,17\n1,12\n2,30\n3,9", "0 columns"),
        ("some words", "line 1"),
        ("", "holds no marks"),
        ("111", "every mark"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=ascii,
)
def test_a_bad_pattern_is_named(read, content, message):
    with pytest.raises(ValueError, match=f"losses.txt.*{message}"):
        read(content)


def test_a_polarity_other_than_0_and_1_is_refused(read):
    with pytest.raises(ValueError, match="lost must be 0 or 1"):
        read("01", lost=2)


@pytest.mark.parametrize(("nominal", "percent"), [(3, 3.25), (5, 5.54), (10, 11.38), (20, 20.68)])
def test_the_patterns_of_the_itu(nominal, percent):
    path = Path(os.environ.get("DVCLIB_DATA", "")).parent / "loss" / f"error_plr_{nominal}"
    if not path.is_file():
        pytest.skip("needs a folder loss beside DVCLIB_DATA")
    assert 100 * LossPattern.read(path).rate == pytest.approx(percent)
