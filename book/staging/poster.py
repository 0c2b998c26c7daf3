"""The README's animation: three schemes at one total rate, under the same packet losses.

Run `PYTHONPATH=book python -m staging.poster`. It writes `book/poster.webp`, and prints each scheme's rate and PSNR.
"""

from ast import literal_eval
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from dvclib import lab
from dvclib.coding import IndependentLoss
from dvclib.papers.wz_rate import LateSLEP
from dvclib.schemes import PacketFEC, Scheme, Unprotected, contest
from dvclib.video import Clip, load_sequence, psnr

POSTER = Path(__file__).parents[1] / "poster.webp"
CREDIT = "Big Buck Bunny © Blender Foundation, CC BY 3.0"

# The conditions for which the comparison tuned the schemes.
SIZE = (176, 144)
KBPS = 256
LOSS = 0.1
FPS = 12.5  # every second frame, which is as near to the comparison's 15 as this clip comes

FRAMES = 30
SEED = (0, 0)  # the first realisation of a contest's first seed
DRAWS = 32  # One draw of the losses can flatter a scheme, so the picture also gives the mean of this many.
WEBP_QUALITY = 45

# In pixels.
PANEL_WIDTH = 296
PANEL_HEIGHT = 242
GAP = 6
TOP = 32
BOTTOM = 50


def tuned_schemes() -> dict[str, Scheme]:
    """Each scheme under its title, with the settings that the comparison found best for independent losses."""
    knobs = lab.stored("comparison", "knobs").set_index("scheme").knob
    fec_share, fec_gop = literal_eval(knobs[PacketFEC().name])
    slep_share, slep_gop = literal_eval(knobs[LateSLEP().name])
    return {
        "No protection": Unprotected(gop=int(knobs[Unprotected().name])),
        "Reed–Solomon packets": PacketFEC(share=fec_share, gop=fec_gop),
        "Late SLEP (ours)": LateSLEP(share=slep_share, gop=slep_gop),
    }


def to_picture(clip: Clip, number: int) -> Image.Image:
    """One frame in RGB, at the size of a panel."""
    planes = [clip.luma[number], *clip.chroma[number]]
    size = (PANEL_WIDTH, PANEL_HEIGHT)
    luma, blue, red = (np.array(Image.fromarray(plane).resize(size, Image.Resampling.BICUBIC)) for plane in planes)
    # Video keeps luma within 16 to 235 and chroma within 16 to 240, and Pillow expects the full range.
    stretched = np.dstack([(luma - 16.0) * 255 / 219, (np.dstack([blue, red]) - 128.0) * 255 / 224 + 128])
    pixels = stretched.round().clip(0, 255).astype(np.uint8)
    return Image.frombytes("YCbCr", size, pixels.tobytes()).convert("RGB")


def font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_manager.findfont("DejaVu Sans"), size)


def draw(shown: dict[str, Clip], notes: dict[str, str], number: int) -> Image.Image:
    """One frame of each scheme, between its title and its note."""
    width = len(shown) * (PANEL_WIDTH + GAP) - GAP
    height = TOP + PANEL_HEIGHT + BOTTOM
    page = Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(page)
    for column, (title, clip) in enumerate(shown.items()):
        left = column * (PANEL_WIDTH + GAP)
        centre = left + PANEL_WIDTH / 2
        page.paste(to_picture(clip, number), (left, TOP))
        pen.text((centre, TOP / 2), title, "black", font(18), anchor="mm")
        pen.text((centre, TOP + PANEL_HEIGHT + 13), notes[title], "black", font(13), anchor="mm")
    conditions = f"Each has {KBPS} kb/s in all, and meets the same draw of {100 * LOSS:g} % packet loss"
    pen.text((4, height - 11), conditions, "dimgrey", font(13), anchor="lm")
    pen.text((width - 4, height - 11), CREDIT, "dimgrey", font(13), anchor="rm")
    return page


def main() -> None:
    original = load_sequence("bigbuckbunny", frames=FRAMES, size=SIZE, fps=FPS)
    channel = IndependentLoss(LOSS)
    shown = {}
    notes = {}
    for title, scheme in tuned_schemes().items():
        sent = scheme.send(original, KBPS, LOSS)
        arrived = sent.through(channel, np.random.default_rng(SEED))
        shown[title] = scheme.receive(arrived)
        here = psnr(original.luma, shown[title].luma).mean()
        usual = contest([scheme], original, kbps=KBPS, channel=channel, realisations=DRAWS).psnr.mean()
        notes[title] = f"PSNR {here:.1f} dB; mean of {DRAWS} draws {usual:.1f} dB"
        print(f"{title}: {sent.kbps:.1f} kb/s, {notes[title]}")
    first, *others = (draw(shown, notes, number) for number in range(len(original)))
    first.save(POSTER, save_all=True, append_images=others, duration=round(1000 / FPS), loop=0, quality=WEBP_QUALITY)


if __name__ == "__main__":
    main()
