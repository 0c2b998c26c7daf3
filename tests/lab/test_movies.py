import io

import av
import numpy as np
import pytest

from dvclib.lab.report._movies import side_by_side


def test_panels_and_marks_are_where_they_belong():
    dark = np.full((3, 144, 176), 40)
    bright = np.full((3, 144, 176), 200)
    lost = np.zeros((3, 9), bool)
    lost[1, 8] = True
    webm = side_by_side({"dark": dark, "bright": bright}, {"bright": lost}, fps=15)
    frames = np.array([frame.to_ndarray(format="rgb24") for frame in av.open(io.BytesIO(webm)).decode()], float)
    assert len(frames) == 3
    assert frames[:, 150, [170, 530]].mean(axis=(0, 2)) == pytest.approx([40, 200], abs=4)
    redness = frames[:, :, 360, 0] - frames[:, :, 360, 2]
    assert (redness[:, [50, 300]] > 100).tolist() == [[False, False], [False, True], [False, False]]


def test_unequal_panels_are_refused():
    with pytest.raises(ValueError, match="one shape"):
        side_by_side({"a": np.zeros((2, 16, 16)), "b": np.zeros((3, 16, 16))}, {}, fps=15)
