"""Channels and channel codes: bits in, bits out, no video.

The block codes `LDPCA`, `Turbo` and `QuadriTurbo` share one interface. Arrays are `(blocks, length)`, and a
log-likelihood ratio (LLR) is log P(0)/P(1). `encode` gives the parity in the order of sending, so that any prefix is a
code of lower rate; `steps` lists the usual prefix lengths. `decode` takes any prefix, with `ERASED` for a missing bit,
and returns a `Decoded`. For large batches, `LDPCA` and `Turbo` also take `fast=True`.

The packet codes `ReedSolomon`, `LDPCTriangle` and `WindowCode` turn source packets into repair packets, and mark a lost
packet with `None`.

Start reading at `channels`, then `ldpca.code` for a block code and `packet.reed_solomon` for a packet code.
"""

from dvclib.coding.blocks import ERASED, Decoded, truncate
from dvclib.coding.channels import (
    BinarySymmetricChannel,
    GilbertLoss,
    IndependentLoss,
    LossChannel,
    LossPattern,
    binary_entropy,
)
from dvclib.coding.crc import crc
from dvclib.coding.ldpca.code import LDPCA
from dvclib.coding.packet.reed_solomon import ReedSolomon
from dvclib.coding.packet.triangle import LDPCTriangle
from dvclib.coding.packet.window import WindowCode
from dvclib.coding.quadri.code import QuadriTurbo
from dvclib.coding.turbo.code import Turbo

__all__ = [
    "ERASED",
    "LDPCA",
    "BinarySymmetricChannel",
    "Decoded",
    "GilbertLoss",
    "IndependentLoss",
    "LDPCTriangle",
    "LossChannel",
    "LossPattern",
    "QuadriTurbo",
    "ReedSolomon",
    "Turbo",
    "WindowCode",
    "binary_entropy",
    "crc",
    "truncate",
]
