import numpy as np
import pytest

from dvclib.coding import WindowCode


def some_frames(rng, count=8):
    return [[rng.bytes(size) + b"\1" for size in rng.integers(0, 150, rng.integers(1, 9))] for _ in range(count)]


CODES = [WindowCode(), WindowCode(24, packets=2), WindowCode(packets=6, length_parity=True)]


@pytest.mark.parametrize("code", CODES, ids=str)
def test_what_is_repaired_is_right_and_repair_needs_about_as_many_bytes_as_were_lost(code):
    outcomes = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        decoder = code.decoder()
        frames = some_frames(rng)
        lost = 0
        surplus = 0
        for now, frame in enumerate(frames):
            repairs = code.encode(frames[: now + 1], 250)
            assert sum(map(len, repairs)) <= 250
            packets, repairs = ([None if rng.random() < 0.25 else p for p in part] for part in (frame, repairs))
            known = decoder.add(packets, repairs)
            for truth, found in zip(frames, known, strict=False):
                assert all(b in (a, None) for a, b in zip(truth, found, strict=True))
            lost += sum(len(a) for a, b in zip(frame, packets, strict=True) if b is None)
            surplus = surplus + sum(len(repair or b"") for repair in repairs) if lost else 0
            whole = known == frames[: now + 1]
            if whole:
                assert surplus >= lost
                lost = 0
                surplus = 0
            else:
                assert surplus < 1.6 * lost + 600
            outcomes.append(whole)
    assert 0.3 < np.mean(outcomes) < 0.9


def test_parity_over_the_lengths_is_shorter_than_their_tables_and_outlasts_a_lost_frame():
    rng = np.random.default_rng(0)
    frames = [[rng.bytes(size) + b"\1" for size in rng.integers(20, 200, 9)] for _ in range(3)]
    tables = WindowCode(packets=6)
    parity = WindowCode(packets=6, length_parity=True)
    # With room for one symbol a packet: 12 bytes of parity in all, where the tables take 13 in each.
    assert sum(map(len, parity.encode(frames, 6 * 10))) == 6 * 8 + 12
    assert len(tables.encode(frames, 6 * 21)[0]) == 8 + 13

    decoder = parity.decoder()
    decoder.add([None] * 9, [None] * 6)
    decoder.add(frames[1], parity.encode(frames[:2], 1100))
    assert decoder.add(frames[2], parity.encode(frames, 1100)) == frames


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="multiple of 8"):
        WindowCode(12)
    with pytest.raises(ValueError, match="other than zero"):
        WindowCode().encode([[b"a\0"]], 100)
    with pytest.raises(ValueError, match="at most 255 symbols, not 256"):
        WindowCode(length_parity=True).encode([[b"a" * 2041]], 100)
