"""`dvclib encode` and `dvclib decode`, and the functions behind them."""

import re
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from synthetic import panning
from wz_clips import decoded, lose

from dvclib.cli import main
from dvclib.video import Clip, psnr, read_video
from dvclib.wz.codec import BaseReceiver, decode_file, encode_file, from_bytes, receive, send, to_bytes
from dvclib.wz.codec.stream import ReceiverRecord


def write_video(clip, name):
    width, height = clip.size
    frames = [
        b"FRAME\n" + luma.tobytes() + chroma.tobytes() for luma, chroma in zip(clip.luma, clip.chroma, strict=True)
    ]
    Path(name).write_bytes(f"YUV4MPEG2 W{width} H{height} F30000:1001\n".encode() + b"".join(frames))


@pytest.fixture(autouse=True)
def clip(tmp_path, monkeypatch):
    """Twelve frames of an odd size, as `in.y4m` in the current folder."""
    monkeypatch.chdir(tmp_path)
    whole = panning(12, (52, 36), contrast=25)
    clip = Clip(whole.luma[:, :35, :51], whole.chroma, fps=30000 / 1001)
    write_video(clip, "in.y4m")
    return clip


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "flags", ["", "--gop 4 --code Turbo --receiver progressive", "--gop 8 --quality 7 --receiver base"]
)
def test_ffmpeg_finds_the_inputs_format_and_the_quality_that_both_commands_print(clip, flags, capsys):
    assert main(["encode", "in.y4m", "coded.dvwz", *flags.split()]) == 0
    assert main(["decode", "coded.dvwz", "out.y4m"]) == 0
    encoded, decoded = (line.partition(": ")[2] for line in capsys.readouterr().out.splitlines())
    assert encoded == decoded

    with av.open("out.y4m") as container:
        assert container.streams.video[0].average_rate == Fraction(30000, 1001)
        frames = [[np.array(plane) for plane in planes(frame)] for frame in container.decode(video=0)]
    luma = np.array([frame[0] for frame in frames])
    assert luma.shape == clip.luma.shape
    assert np.abs(np.array([frame[1:] for frame in frames], int) - clip.chroma).mean() < 8
    kbps, quality = map(float, re.search(r"([\d.]+) kb/s, luma PSNR ([\d.]+) dB$", encoded).groups())
    assert quality == pytest.approx(psnr(clip.luma, luma).mean(), abs=0.006)
    assert kbps == pytest.approx(8 * Path("coded.dvwz").stat().st_size * clip.fps / 12 / 1000, abs=0.06)


def planes(frame):
    for plane in frame.planes:
        yield np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width]


@pytest.mark.parametrize("frames", [1, 2, 3, 8, 12])
def test_a_group_at_a_time_gives_the_pictures_of_the_whole_clip(clip, frames):
    write_video(clip[:frames], "short.y4m")
    encode_file("short.y4m", "coded.dvwz", qp=30, gop=8, receiver=BaseReceiver())
    decode_file("coded.dvwz", "out.y4m")
    whole = receive(send(clip[:frames], 4, 30, gop=8, code="ldpca", colour=True))
    assert np.array_equal(read_video("out.y4m").luma, whole.luma)
    assert np.array_equal(read_video("out.y4m").chroma, whole.clip.chroma)
    stored = from_bytes(Path("coded.dvwz").read_bytes())
    assert all(stored.frames[number] == whole.used.frames[number] for number in whole.frames)


def test_ten_times_the_frames_take_no_more_memory():
    def peaks(frames):
        write_video(panning(frames, (176, 144), contrast=10), "long.y4m")
        tracemalloc.start()
        encode_file("long.y4m", "long.dvwz", quality=1, receiver=BaseReceiver())
        encoding = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        decode_file("long.dvwz", "out.y4m")
        decoding = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([encoding, decoding])

    peaks(3)  # fills the caches
    growth = peaks(50) - peaks(5)
    assert (growth < 45 * 176 * 144 / 2).all()  # half of the added frames' luma


def test_the_help_says_that_encoding_plays_the_feedback_channel(capsys):
    with pytest.raises(SystemExit):
        main(["encode", "--help"])
    assert "plays the feedback channel" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("encode missing.y4m old.dvwz", "missing.y4m"),
        ("encode good.dvwz old.dvwz", "good.dvwz"),
        ("encode in.y4m in.y4m", "is the input"),
        ("encode in.y4m link.dvwz", "is the input"),
        ("encode in.y4m old.y4m", "must end in .dvwz"),
        ("encode in.y4m nowhere/out.dvwz", "folder does not exist"),
        ("encode in.y4m old.dvwz --gop 3", "gop is 2, 4 or 8"),
        ("encode in.y4m old.dvwz --quality 9", "from 1 to 8"),
        ("encode in.y4m old.dvwz --qp 60", "at most 51"),
        ("encode in.y4m old.dvwz --code polar", "'turbo' or 'ldpca'"),
        ("encode in.y4m old.dvwz --receiver best", "'neural', 'progressive' or 'base'"),
        ("decode good.dvwz good.dvwz", "is the input"),
        ("decode missing.dvwz old.y4m", "missing.dvwz: No such file"),
        ("decode in.y4m old.y4m", "not a Wyner–Ziv stream"),
        ("decode cut.dvwz old.y4m", "cut.dvwz: the stream is damaged or cut short"),
        ("decode newer.dvwz old.y4m", "version 3"),
        ("decode own.dvwz old.y4m", "own receiver `mine`"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(command, message, capsys):
    good = to_bytes(decoded().used)
    Path("good.dvwz").write_bytes(good)
    Path("cut.dvwz").write_bytes(good[:500])
    Path("newer.dvwz").write_bytes(good[:4] + b"\3" + good[5:])
    own = ReceiverRecord("own", '{"receiver":{"own":"mine"}}')
    Path("own.dvwz").write_bytes(to_bytes(replace(decoded().used, receiver=own)))
    Path("old.dvwz").write_text("kept")
    Path("old.y4m").write_text("kept")
    Path("link.dvwz").hardlink_to("in.y4m")
    before = files()
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert files() == before


def test_more_than_1080p_is_refused():
    write_video(Clip(np.zeros((1, 1200, 1920), np.uint8)), "large.y4m")
    with pytest.raises(ValueError, match=r"large\.y4m: its pictures are 1920x1200"):
        encode_file("large.y4m", "out.dvwz")


@pytest.mark.parametrize("call", ["encode_file('in.y4m', 'old.dvwz'", "decode_file('good.dvwz', 'old.y4m'"])
def test_a_run_that_is_killed_leaves_no_half_file(call):
    Path("good.dvwz").write_bytes(to_bytes(decoded().used))
    Path("old.dvwz").write_text("kept")
    Path("old.y4m").write_text("kept")
    before = files()
    script = f"import os; from dvclib.wz.codec import *; {call}, receiver=lambda *_: os.kill(os.getpid(), 9))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    assert files() == before


@pytest.mark.parametrize("error", [ValueError("mine"), FileNotFoundError(2, "No such file", "weights.pt")])
def test_an_error_of_ones_own_function_comes_through_as_it_is(error):
    def broken(before, after):
        raise error

    Path("good.dvwz").write_bytes(to_bytes(decoded().used))
    for work, source, target in (encode_file, "in.y4m", "out.dvwz"), (decode_file, "good.dvwz", "out.y4m"):
        with pytest.raises(type(error)) as caught:
            work(source, target, receiver=BaseReceiver(broken))
        assert caught.value is error
        assert not Path(target).exists()


def test_a_bitplane_that_fails_with_no_loss_fails_the_command_and_the_pictures_stay(capsys):
    used = decoded().used
    header, *parity = used.frames[1]
    short = (header, *(packet[:2] for packet in parity))
    Path("short.dvwz").write_bytes(to_bytes(replace(used, frames=(used.frames[0], short, *used.frames[2:]))))
    assert main(["decode", "short.dvwz", "out.y4m"]) == 1
    assert "no packet is missing, but bitplanes failed in frame 1," in capsys.readouterr().err
    assert len(read_video("out.y4m")) == 5


def test_the_closing_line_counts_lost_packets(capsys):
    arrived = lose(decoded().used, 0.2, 0)
    Path("lossy.dvwz").write_bytes(to_bytes(arrived))
    assert main(["decode", "lossy.dvwz", "out.y4m"]) == 0
    lost = sum(packets.count(None) for packets in arrived.frames)
    assert capsys.readouterr().out.endswith(f"PSNR unknown, {lost} packets lost\n")


def test_the_encoder_tells_of_a_wrong_bitplane_that_was_accepted():
    def gullible(before, after, packets):
        frame = BaseReceiver()(before, after, packets)
        frame.bands[0].index[0] ^= 1
        return frame

    summary = encode_file("in.y4m", "out.dvwz", receiver=gullible)
    assert str(summary).endswith("5 frames with a wrong bitplane that passed its CRC")
