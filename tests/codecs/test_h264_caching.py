from dataclasses import replace

import numpy as np
from synthetic import carphone

from dvclib.codecs import H264Decoder, encode_h264, play
from dvclib.codecs.h264.caching import CachingDecoder, pictures_of


def same(first, second):
    return all(np.array_equal(value, vars(second)[name]) for name, value in vars(first).items())


def test_the_pictures_are_the_plain_decoders_even_if_the_caller_spoils_earlier_ones():
    stream = encode_h264(carphone(12), qp=30, gop=4)
    rng = np.random.default_rng(0)
    pictures_of.cache_clear()
    for loss in 0, 0.02, 0.05, 0.1, 0.9, 0:
        arrived = stream.without(rng.random(stream.shape) < loss)
        pictures = list(play(CachingDecoder(stream.header), arrived))
        assert all(map(same, pictures, play(H264Decoder(stream.header), arrived)))
        for picture in pictures:
            picture.luma[:] = 0
            picture.damaged[:] = True
    assert pictures_of.cache_info().hits > len(stream.frames)


def test_a_reference_that_differs_in_few_samples_is_not_taken_for_the_one_before():
    stream = encode_h264(carphone(2), qp=30)
    decoder = CachingDecoder(stream.header)
    first, second = play(decoder, stream)
    for plane in "luma", "chroma":
        samples = getattr(first, plane).copy()
        samples[..., 40, 20:24] ^= 128
        reference = replace(first, **{plane: samples})
        picture = decoder.decode(stream.frames[1], reference)
        assert same(picture, H264Decoder(stream.header).decode(stream.frames[1], reference))
        assert not same(picture, second)
