"""A receiver with two small networks, which say what to expect of a coefficient before it is decoded, and after."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dvclib._types import Array
from dvclib.codecs import interpolate
from dvclib.coding.blocks import check_integer
from dvclib.video.blocks import block_idct
from dvclib.wz.codec.bands import Band, decode_band
from dvclib.wz.codec.frame import DecodedFrame
from dvclib.wz.codec.receivers.features import FrameEstimate, as_picture
from dvclib.wz.codec.receivers.network import Network
from dvclib.wz.codec.receivers.predictors import Networks, predict, shipped_networks
from dvclib.wz.codec.receivers.side_information import SideInformation
from dvclib.wz.codec.receivers.training import Example, fit_networks
from dvclib.wz.codec.syntax import BANDS, Packets, split_bands


@dataclass(frozen=True)
class NeuralReceiver:
    """The receiver that needs the least rate. Pass it to `receive`.

    Like `ProgressiveReceiver`, it decodes band by band and searches the motion again in between. For each coefficient
    a network then corrects the side information, from the bands that are decoded and the blocks around it, and says how
    far to trust the result. A second network makes the picture.

    Attributes:
        side_information: The first guess, as for `BaseReceiver`. It stays among the guesses that are averaged.
        networks: Those from `fit`. By default the ones that come with dvclib.

    Examples:
        >>> from dvclib.video import load_sequence
        >>> from dvclib.wz.codec import ProgressiveReceiver, receive, send
        >>> buffer = send(load_sequence("carphone_qcif", frames=3), quality=4, qp=34, code="ldpca")
        >>> bool(receive(buffer, NeuralReceiver()).used.kbps < receive(buffer, ProgressiveReceiver()).used.kbps)
        True
    """

    side_information: SideInformation = interpolate
    networks: Networks | None = None

    def __call__(self, before: Array, after: Array, packets: Packets) -> DecodedFrame:
        networks = self.networks or shipped_networks()
        sent = split_bands(packets)
        frame = FrameEstimate((before, after), self.side_information, [quantiser for quantiser, _ in sent])
        bands = []
        for number, (quantiser, own_packets) in enumerate(sent):
            belief = predict(networks.decoding, frame.inputs(number))
            bands.append(decode_band(quantiser, own_packets, belief))
            frame.add(bands[-1], belief)
        luma = as_picture(_reconstruct(networks.reconstruction, frame, bands), before.shape)
        side = block_idct(frame.side.reshape(-1, BANDS), before.shape)
        return DecodedFrame(luma, side.astype(np.float32), (before, after), frame.motion.vectors, tuple(bands))

    def fit(self, examples: Iterable[Example], epochs: int = 10, seed: int = 0) -> "NeuralReceiver":
        """This receiver with new networks, trained from scratch.

        Args:
            examples: Each is a decoded picture, the original that follows it, the next decoded picture, and a quality.
                A few hundred at QCIF are enough, and take about 2 MB each.
            epochs: How often, on average, training meets each coefficient that it has drawn from them.
            seed: Seeds the first weights and the draws.
        """
        check_integer("epochs", epochs, 1)
        listed = list(examples)
        if not listed:
            raise ValueError("fitting needs at least one example")
        networks = fit_networks(listed, self.side_information, epochs, np.random.default_rng(seed))
        return replace(self, networks=networks)


def _reconstruct(network: Network, frame: FrameEstimate, bands: Sequence[Band]) -> Array:
    """The coefficients to show, `(blocks, 16)`. Without a single band there is nothing to correct the guess by."""
    if not bands:
        return frame.coefficients
    columns = [np.asarray(predict(network, frame.inputs(number)).side) for number in range(BANDS)]
    for values, band in zip(columns, bands, strict=False):
        np.clip(values, *band.bins(cautious=True), out=values)
    return np.column_stack(columns)
