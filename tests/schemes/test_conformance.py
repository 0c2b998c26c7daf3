"""What every scheme must do. A scheme is tested as soon as a package exports it."""

import inspect
import pickle
import pkgutil
import subprocess
import sys
from dataclasses import is_dataclass
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from synthetic import carphone

from dvclib import papers, schemes
from dvclib.coding import GilbertLoss, IndependentLoss
from dvclib.schemes import Scheme
from dvclib.video import psnr

KBPS = 500
LOSS = 0.1
PACKAGES = [schemes, *(import_module(f"dvclib.papers.{paper.name}") for paper in pkgutil.iter_modules(papers.__path__))]


def exported(package):
    classes = [value for name in package.__all__ if inspect.isclass(value := getattr(package, name))]
    complete = [cls for cls in classes if cls is not Scheme and not inspect.isabstract(cls)]
    return [cls() for cls in complete if hasattr(cls, "send") and hasattr(cls, "receive")]


SCHEMES = [scheme for package in PACKAGES for scheme in exported(package)]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)


def clip():
    return carphone(17)  # two GOPs


@cache
def sent_by(scheme):
    return scheme.send(clip(), KBPS, LOSS)


def damaged(sent):
    return sent.through(GilbertLoss(0.2, burst=2), np.random.default_rng(1))


def test_each_paper_that_fights_packet_loss_exports_its_scheme_and_ours():
    counts = {package.__name__.rpartition(".")[2]: len(exported(package)) for package in PACKAGES}
    assert counts.pop("araq") == 0
    assert min(counts.values()) >= 2
    assert len({scheme.name for scheme in SCHEMES}) == len(SCHEMES)


@every_scheme
def test_it_meets_the_rate_with_every_byte_counted(scheme):
    assert isinstance(scheme, Scheme)
    assert is_dataclass(scheme)
    sent = sent_by(scheme)
    streams = [stream for stream in (sent.source, sent.protection) if stream]
    parts = [*sent.headers, *(stream.header for stream in streams)]
    parts += [packet for stream in streams for frame in stream.frames for packet in frame]
    assert sent.kbps == pytest.approx(8 * len(b"".join(parts)) * clip().fps / len(clip()) / 1000)
    assert sent.kbps == pytest.approx(KBPS, rel=0.05)
    # Headers cannot be lost, so they must not carry the video.
    assert len(b"".join(sent.headers)) < 0.03 * len(b"".join(parts))


@every_scheme
def test_it_shows_the_clip_and_suffers_from_heavy_loss(scheme):
    sent = sent_by(scheme)
    shown = scheme.receive(sent)
    assert (shown.luma.shape, shown.fps) == (clip().luma.shape, clip().fps)
    clean = psnr(clip().luma, shown.luma).mean()
    assert clean > 33
    heavy = scheme.receive(sent.through(IndependentLoss(0.6), np.random.default_rng(0)))
    assert psnr(clip().luma, heavy.luma).mean() < clean - 1


@every_scheme
@pytest.mark.parametrize("safe_frames", [0, 1])
def test_it_survives_losing_everything(scheme, safe_frames):
    sent = sent_by(scheme)
    lost = np.ones(sent.shape, bool)
    lost[:safe_frames] = False
    shown = scheme.receive(sent.without(lost))
    assert shown.luma.shape == clip().luma.shape
    if not safe_frames:
        assert psnr(clip().luma, shown.luma).max() < 20  # No picture gets through by another way.


@every_scheme
def test_it_gives_the_same_packets_and_pictures_twice(scheme):
    again = scheme.send(clip(), KBPS, LOSS)
    assert again == sent_by(scheme)
    first, second = (scheme.receive(damaged(sent)) for sent in (sent_by(scheme), again))
    assert np.array_equal(first.luma, second.luma)
    assert np.array_equal(first.chroma, second.chroma)


RECEIVER = """
import pickle, sys
from dvclib.codecs import Stream
from dvclib.schemes import Transmission

for kind, source, protection, headers in pickle.load(sys.stdin.buffer):
    arrived = Transmission(Stream(*source), protection and Stream(*protection), headers)
    print(kind().receive(arrived).sha256)
"""


def test_each_decodes_from_the_packets_alone_in_another_process():
    def plain(stream):
        return stream and (stream.frames, stream.size, stream.fps, stream.header)

    arrivals = {scheme: damaged(sent_by(scheme)) for scheme in SCHEMES}
    # Only the class goes over, and not the object that sent.
    jobs = [(type(s), plain(each.source), plain(each.protection), each.headers) for s, each in arrivals.items()]
    there = subprocess.check_output([sys.executable, "-c", RECEIVER], input=pickle.dumps(jobs)).decode().split()
    here = {scheme.name: scheme.receive(arrived).sha256 for scheme, arrived in arrivals.items()}
    assert dict(zip(here, there, strict=True)) == here
