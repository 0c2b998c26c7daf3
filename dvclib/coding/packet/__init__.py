"""Erasure codes that turn source packets into repair packets.

Start with `reed_solomon`. `triangle` is LDPC-Triangle, for long blocks, and `window` covers a growing run of frames;
both solve a `linear_system` over GF(2). `symbols` pads packets of unequal length, and `window_lengths` sends their
lengths in place of padding. `window_sums` has the arithmetic of `window`.
"""
