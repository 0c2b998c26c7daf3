import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from video.files import noise

from dvclib import read_video
from dvclib.video import check_sequence, load_sequence

LUMA = noise(4)
RGB = np.random.default_rng(0).integers(0, 256, (4, 18, 34, 3), np.uint8)


def save_stack(path, pages, **options):
    first, *others = map(Image.fromarray, pages)
    first.save(path, save_all=True, append_images=others, **options)
    return path


def save_series(folder, names, pictures=LUMA):
    folder.mkdir(exist_ok=True)
    for name, picture in zip(names, pictures, strict=False):
        Image.fromarray(picture).save(folder / name)
    return folder


@pytest.mark.parametrize("pages", [LUMA, LUMA.astype(np.uint16) * 257], ids=["8 bits", "16 bits"])
@pytest.mark.parametrize("compression", [None, "tiff_lzw"])
def test_a_grey_stack(tmp_path, pages, compression):
    assert_array_equal(read_video(save_stack(tmp_path / "a.tif", pages, compression=compression)).luma, LUMA)


def test_a_colour_stack_equals_its_series_and_follows_bt601(tmp_path):
    stack = read_video(save_stack(tmp_path / "a_5fps.tiff", RGB))
    series = read_video(save_series(tmp_path / "a_5fps", [f"{number}.png" for number in range(4)], RGB))
    assert_allclose(stack.luma, 16 + RGB @ [0.299, 0.587, 0.114] * 219 / 255, atol=0.6)
    assert_array_equal(stack.chroma, series.chroma)
    assert stack.fps == series.fps == 5


@pytest.mark.filterwarnings("ignore:.*(Corrupt EXIF|Truncated File)")
def test_a_bad_stack_is_refused(tmp_path):
    with pytest.raises(ValueError, match="floating-point"):
        read_video(save_stack(tmp_path / "a.tif", LUMA.astype(np.float32)))
    path = save_stack(tmp_path / "a.tif", LUMA)
    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(ValueError, match=r"a\.tif: .*truncated near frame 2"):
        read_video(path)


@pytest.mark.parametrize("pattern", ["", "im%d.png", "im*.png"])
def test_numbered_pictures_come_in_natural_order(tmp_path, pattern):
    folder = save_series(tmp_path / "100%d [a]", ["im8.png", "im9.png", "im10.png", "im11.png"])
    save_series(folder, ["cover.png"])
    for other in ("notes1.txt", "._im8.png"):
        (folder / other).write_text("words")
    check_sequence(str(folder / pattern))
    clip = load_sequence(str(folder / pattern))
    assert_array_equal(clip.luma, LUMA)
    assert clip.name == f"{folder.name}/{pattern}".rstrip("/")


def test_a_pattern_picks_one_of_two_series(tmp_path):
    folder = save_series(tmp_path / "frames", ["a001.png", "b001.png", "a002.png", "b002.png"])
    with pytest.raises(ValueError, match=r"several series.* a\*\.png or b\*\.png"):
        read_video(folder)
    assert_array_equal(read_video(folder / "b%03d.png").luma, LUMA[1::2])


def test_a_bad_series_is_named(tmp_path):
    with pytest.raises(ValueError, match="no numbered pictures"):
        read_video(tmp_path)
    with pytest.raises(ValueError, match="no file fits"):
        read_video(tmp_path / "im%03d.png")
    folder = save_series(tmp_path / "frames", ["1.png", "2.png"], [LUMA[0], LUMA[1, :8]])
    with pytest.raises(ValueError, match="size changes at frame 1"):
        read_video(folder)
    (folder / "2.png").write_bytes((folder / "1.png").read_bytes()[:200])
    with pytest.raises(ValueError, match=r"frames: 2\.png: "):
        read_video(folder)
