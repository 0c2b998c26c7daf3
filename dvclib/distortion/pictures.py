"""A decoder's picture, as the estimators need it."""

from dvclib.codecs import Picture, vectors_from_above
from dvclib.distortion.model import PACKET_HEIGHT, CodedFrame


def describe(picture: Picture, precision: int) -> CodedFrame:
    """A loss-free picture whose lost packets would be concealed with the vectors above them.

    `precision` is the number of vector units in a pixel: 2 for H.263, and 4 for H.264.
    """
    packets = len(picture.luma) // PACKET_HEIGHT
    concealment = vectors_from_above(picture.vectors, packets)
    return CodedFrame(picture.luma, picture.intra, picture.vectors, concealment, precision)
