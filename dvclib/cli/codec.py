"""`dvclib encode` and `dvclib decode`."""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

from dvclib.cli._console import Commands

_ENCODE = """\
Code a video with the Wyner–Ziv codec. Encoding plays the feedback channel: it runs the receiver too, and stores only
the parity that this asks for. So it takes as long as decoding, and says nothing of the encoder's own speed."""
_DECODE = "Decode a file of the Wyner–Ziv codec. The file says how it was coded, and which receiver it needs."
_NOTHING_WRITTEN = "no file was written"


def add_commands(commands: Commands) -> None:
    encode = commands.add_parser("encode", help="code a video with the Wyner–Ziv codec", description=_ENCODE)
    encode.add_argument("source", metavar="IN", help="a video of up to 1080p, or a sequence's name")
    encode.add_argument("target", metavar="OUT.dvwz")
    encode.add_argument("--quality", type=int, default=4, metavar="Q", help="from 1 to 8, the best; default: 4")
    encode.add_argument("--gop", type=int, default=2, metavar="G", help="a key frame every 2, 4 or 8; default: 2")
    encode.add_argument("--code", type=str.lower, default="ldpca", metavar="C", help="ldpca (the default) or turbo")
    encode.add_argument(
        "--receiver", type=str.lower, default="neural", metavar="R", help="neural (the default), progressive or base"
    )
    encode.add_argument("--qp", type=int, help="of the key frames, from 1 to 51; default: one that suits the quality")
    encode.add_argument("--luma-only", action="store_true", help="leave out the colour, as most papers do")
    encode.set_defaults(action=_encode, after_interrupt=_NOTHING_WRITTEN)

    decode = commands.add_parser("decode", help="decode its file into Y4M", description=_DECODE)
    decode.add_argument("source", metavar="IN.dvwz")
    decode.add_argument("target", metavar="OUT.y4m")
    decode.set_defaults(action=_decode, after_interrupt=_NOTHING_WRITTEN)


def _encode(arguments: argparse.Namespace) -> None:
    from dvclib.wz.codec import encode_file
    from dvclib.wz.codec.receivers.records import RECEIVERS

    if arguments.receiver not in RECEIVERS:
        raise ValueError(f"receiver is 'neural', 'progressive' or 'base', not {arguments.receiver!r}")
    settings = {name: getattr(arguments, name) for name in ("quality", "qp", "gop", "code")}
    _run(encode_file, arguments, colour=not arguments.luma_only, receiver=RECEIVERS[arguments.receiver](), **settings)


def _decode(arguments: argparse.Namespace) -> None:
    from dvclib.wz.codec import decode_file

    _run(decode_file, arguments)


def _run(work: Callable[..., object], arguments: argparse.Namespace, **settings: Any) -> None:
    """Print the closing line. If the pictures are in doubt, the file stays, and the command fails."""
    from dvclib.wz.codec.choice import DecodingWarning

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DecodingWarning)
        summary = work(arguments.source, arguments.target, progress=True, **settings)
    print(f"Wrote {arguments.target}: {summary}")
    for warning in caught:
        if warning.category is DecodingWarning:
            raise RuntimeError(str(warning.message))
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
