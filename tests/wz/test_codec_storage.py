"""DVWZ files: what they keep, their size, and a reader that no bytes can trip."""

import json
import tracemalloc
import warnings
import zlib
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from synthetic import carphone, panning
from wz_clips import decoded, lose, moving

from dvclib.codecs import Stream, interpolate
from dvclib.coding.bitstream import BitWriter
from dvclib.wz.codec import (
    BaseReceiver,
    NeuralReceiver,
    ProgressiveReceiver,
    band_noise,
    coefficient_noise,
    decode_file,
    from_bytes,
    receive,
    receive_each,
    send,
    to_bytes,
)
from dvclib.wz.codec.stream import ReceiverRecord

pytestmark = pytest.mark.filterwarnings("error::dvclib.wz.codec.choice.DecodingWarning")
VERSION_1 = Path(__file__).parents[1] / "release" / "57cbbc1" / "base.dvwz"


def sealed(body):
    """Damage behind a right CRC gets past the first check."""
    return bytes(body) + zlib.crc32(body).to_bytes(4)


@cache
def progressive():
    return receive(send(moving(), 4, 32), ProgressiveReceiver())


@pytest.mark.parametrize(
    "receiver",
    [
        BaseReceiver(noise=band_noise),
        BaseReceiver(noise=partial(coefficient_noise, width=3)),
        ProgressiveReceiver(),
        ProgressiveReceiver(rematch_after=(), blend=False, weights=None),
        ProgressiveReceiver(rematch_after=[2], weights=0.9 * np.array(ProgressiveReceiver().weights)),
        NeuralReceiver(),
    ],
)
def test_a_file_names_its_receiver_and_the_settings(receiver):
    reception = receive(send(moving(3), 4, 32), receiver)
    assert np.array_equal(receive(from_bytes(to_bytes(reception.used))).luma, reception.luma)


def test_a_default_that_is_spelled_out_is_the_same_receiver():
    receiver = BaseReceiver(interpolate, partial(coefficient_noise, width=1.5))
    assert receive(lose(decoded().used, 0.3, 0), receiver).used.receiver == ("base", "")


@pytest.mark.parametrize("loss", [0, 0.1])
def test_another_receiver_than_the_streams_is_told_so(loss):
    arrived = lose(progressive().used, loss, 0)
    receive(arrived)
    message = "bitplanes failed in frames 1, 3, .* is for the receiver progressive"
    with pytest.warns(RuntimeWarning, match=message):
        receive(arrived, BaseReceiver())
    with pytest.warns(RuntimeWarning, match=message):
        list(receive_each([arrived], BaseReceiver()))


def test_each_of_several_streams_gets_its_own_receiver():
    receptions = decoded(), progressive()
    for number, frames in receive_each([reception.used for reception in receptions]):
        assert all(np.array_equal(a.luma, b.frames[number].luma) for a, b in zip(frames, receptions, strict=True))


def test_a_function_of_ones_own_is_asked_for_by_name_even_if_the_library_has_that_name_too():
    def interpolate(before, after):
        return before

    receiver = BaseReceiver(interpolate)
    reception = receive(send(moving(3), 4, 32), receiver)
    stored = from_bytes(to_bytes(reception.used))
    assert np.array_equal(receive(stored, receiver).luma, reception.luma)
    with pytest.warns(RuntimeWarning, match="own side_information `interpolate`"):
        receive(stored)


@pytest.mark.parametrize(
    "layout", [{}, {"code": "ldpca"}, {"gop": 4}, {"gop": 8, "code": "ldpca", "colour": True}], ids=str
)
def test_a_file_is_within_one_per_cent_of_the_reported_rate(layout):
    used = receive(send(carphone(17)[::2], 6, 30, **layout)).used
    reported_bytes = used.kbps * 1000 / 8 * len(used.frames) / used.fps
    assert reported_bytes <= len(to_bytes(used)) < 1.01 * reported_bytes


def test_any_packets_come_back():
    rng = np.random.default_rng(0)

    def packet():
        return None if rng.random() < 0.2 else rng.bytes(int(2 ** rng.uniform(0, 11)) - 1)

    for _ in range(30):
        frames = tuple(tuple(packet() for _ in range(rng.integers(12))) for _ in range(rng.integers(7)))
        size = tuple(rng.integers(1, 400, 2).tolist())
        stream = Stream(frames, size, rng.choice([15, 30000 / 1001, rng.random()]), rng.bytes(rng.integers(60)))
        assert from_bytes(to_bytes(stream)) == stream


def test_every_cut_and_every_changed_byte_is_refused():
    data = to_bytes(receive(send(panning(3, (32, 32)), 1, 40)).used)
    for place in range(len(data)):
        for bad in data[:place], data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :]:
            with pytest.raises(ValueError, match=r"damaged|not a Wyner|version"):
                from_bytes(bad)


def mutations(data, count, rng):
    for _ in range(count):
        body = bytearray(data[:-4])
        place = 5 + int((len(body) - 5) * rng.random() ** 3)  # mostly in the headers
        length = rng.integers(1, 9)
        flipped = bytes([body[place] ^ 1 << rng.integers(8)])
        new, replaced = [(flipped, 1), (rng.bytes(length), length), (bytes(length), 0), (b"", length)][rng.integers(4)]
        body[place : place + replaced] = new
        yield sealed(body)


@pytest.mark.parametrize("version", [1, 2])
def test_fuzzed_files_are_decoded_or_refused_in_one_line(version, tmp_path):
    buffer = send(panning(5, (32, 32), contrast=20), 2, 36, gop=4, code="ldpca", colour=True)
    data = VERSION_1.read_bytes() if version == 1 else to_bytes(receive(buffer, BaseReceiver(noise=band_noise)).used)
    refusals = []
    for mutated in mutations(data, 100, np.random.default_rng(version)):
        (tmp_path / "fuzzed.dvwz").write_bytes(mutated)
        try:
            with warnings.catch_warnings(action="ignore"):
                decode_file(tmp_path / "fuzzed.dvwz", tmp_path / "out.y4m")
        except ValueError as error:
            refusals.append(str(error))
    assert 10 < len(refusals) < 100  # Both the checks and the decoder were reached.
    assert not any("\n" in message for message in refusals)


def test_no_size_in_a_header_is_allocated(tmp_path):
    endless_settings = BitWriter()
    for number in 16, 16, 15, 1, 0, 0, 0, 0, 0, 2**40:
        endless_settings.ue(number)
    old = VERSION_1.read_bytes()[:-4]
    cases = {
        "at most 1920x1080": to_bytes(replace(decoded().used, size=(8000, 8000))),
        "but its key frames": to_bytes(replace(decoded().used, size=(1920, 1080))),
        "past the limit": sealed(old[:5] + b"\xff" * 4 + old[9:]),
        "less than it announces": sealed(old[:17] + b"\xff" * 4 + old[21:]),
        "holds less": sealed(b"DVWZ\2" + bytes(endless_settings) + bytes(8)),
        "stream holds less": sealed(to_bytes(decoded().used)[:-8] + b"\xff" * 4),
        "frames a second": to_bytes(replace(decoded().used, fps=1e300)),
    }
    for message, data in cases.items():
        (tmp_path / "huge.dvwz").write_bytes(data)
        tracemalloc.start()
        with pytest.raises(ValueError, match=message):
            decode_file(tmp_path / "huge.dvwz", tmp_path / "out.y4m")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1e6, message


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("base", {"noise": {"model": "band_noise", "width": 1e200}}),
        ("base", {"noise": {"model": "eval"}}),
        ("base", {"side_information": 3}),
        ("progressive", {"weights": [[1, 2]]}),
        ("progressive", {"rematch_after": "all"}),
        ("neural", {"depth": 3}),
        ("neural", []),
    ],
)
def test_settings_that_no_receiver_has_are_refused(name, settings):
    stream = replace(decoded().used, receiver=ReceiverRecord(name, json.dumps(settings)))
    with pytest.raises(ValueError, match=f"settings that the {name} receiver"):
        receive(from_bytes(to_bytes(stream)))
