import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from dvclib.lab.report._sliders import slider_html

STOPS = {"Level": [10, 20, 300], "Gain": [0.5, 1.0]}


def view(level, gain):
    panels = {"White": np.full((2, 3), 255), f"Level {level}": np.full((2, 3), level * gain)}
    return panels, f"</script> {level * gain:g}"


def first_pixel(address):
    return np.array(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))[0, 0]


def test_the_page_holds_every_stop_and_each_picture_once():
    html = slider_html(view, STOPS, (20, 1.0), "Two greys")
    data = json.loads(re.search(r'json">(.*?)</script>', html)[1])
    levels = {key: first_pixel(data["pictures"][stop["pictures"][1]]) for key, stop in data["views"].items()}
    assert levels == {"0,0": 5, "0,1": 10, "1,0": 10, "1,1": 20, "2,0": 150, "2,1": 255}
    assert len(data["pictures"]) == 5
    assert data["labels"] == [["10", "20", "300"], ["0.5", "1"]]
    assert data["views"]["2,0"]["sentence"] == "</script> 150"


def test_the_page_opens_at_the_start_without_any_script():
    html = slider_html(view, STOPS, (20, 1.0), "Two greys")
    assert re.findall(r'max="(\d)" value="(\d)"', html) == [("2", "1"), ("1", "1")]
    assert [first_pixel(address) for address in re.findall(r'<img src="([^"]+)"', html)] == [255, 20]


@pytest.mark.parametrize(
    ("stops", "start", "message"),
    [
        (STOPS, (15, 1.0), "one of the stops of each slider"),
        (STOPS, (20,), "one of the stops of each slider"),
        ({"Level": [10], "Gain": [1, 2]}, None, "at least two stops"),
    ],
)
def test_bad_stops_are_named(stops, start, message):
    with pytest.raises(ValueError, match=message):
        slider_html(view, stops, start, "")


def test_the_number_of_panels_cannot_change():
    with pytest.raises(ValueError, match="same number of panels"):
        slider_html(lambda count: (dict.fromkeys("ab"[:count], np.eye(2)), ""), {"Panels": [1, 2]}, None, "")
