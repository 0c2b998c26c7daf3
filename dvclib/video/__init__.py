"""Video in memory: reading files, the catalogue of test sequences, quality metrics and the block DCT.

Start with `Clip`, which holds the frames, and `load_sequence`, which gives one by name or from a file. `metrics`
compares pictures, and `blocks` transforms them. `reading` chooses among the readers of file formats, which are private.
"""

from dvclib.video.blocks import block_dct, block_idct, to_blocks, zigzag
from dvclib.video.clip import Clip
from dvclib.video.copies import fetch_copies
from dvclib.video.download import fetch_sequences
from dvclib.video.metrics import mse, psnr, psnr_of_mse, ssim
from dvclib.video.reading import read_video
from dvclib.video.sequences import check_sequence, load_sequence

__all__ = [
    "Clip",
    "block_dct",
    "block_idct",
    "check_sequence",
    "fetch_copies",
    "fetch_sequences",
    "load_sequence",
    "mse",
    "psnr",
    "psnr_of_mse",
    "read_video",
    "ssim",
    "to_blocks",
    "zigzag",
]
