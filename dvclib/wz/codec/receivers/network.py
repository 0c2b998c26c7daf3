"""A small neural network, and its training by Adam."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from dvclib._types import Array

BATCH = 1024  # rows in a step
LEARNING_RATE = 0.006  # at its highest. It rises for `WARM_UP` steps, and falls to 0 at the end.
WARM_UP = 100
# How fast Adam's means of the gradient and of its square forget.
GRADIENT_FORGETTING = 0.1
SQUARE_FORGETTING = 0.01


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron with rectified linear units between its layers.

    Attributes:
        layers: For each, the weights `(inputs + 1, outputs)`. The last row is the bias.
    """

    layers: tuple[Array, ...]

    @classmethod
    def random(cls, sizes: Sequence[int], rng: np.random.Generator) -> "Network":
        """With these numbers of inputs, hidden units and outputs. The outputs start near 0."""
        layers = []
        for inputs, outputs in pairwise(sizes):
            weights = rng.normal(0, 0.7 / np.sqrt(inputs), (inputs, outputs))
            layers.append(np.vstack([weights, np.zeros(outputs)]).astype(np.float32))
        layers[-1] *= 0.03
        return cls(tuple(layers))

    def __call__(self, inputs: Array) -> Array:
        """The outputs for each row, in the precision of the inputs."""
        return self._activations(inputs)[-1]

    def gradients(self, inputs: Array, loss_gradient: Callable[[Array], Array]) -> list[Array]:
        """Of the mean loss by each layer's weights, given the gradient of each row's loss by its outputs."""
        *earlier, outputs = self._activations(inputs)
        gradient = loss_gradient(outputs) / len(inputs)
        found = []
        for layer, activation in zip(self.layers[::-1], earlier[::-1], strict=True):
            found.append(np.vstack([activation.T @ gradient, gradient.sum(axis=0)]))
            gradient = (gradient @ layer[:-1].T) * (activation > 0)
        return found[::-1]

    def _activations(self, inputs: Array) -> list[Array]:
        activations = [inputs]
        for layer in self.layers:
            values = activations[-1] @ layer[:-1]
            values += layer[-1]
            activations.append(values if layer is self.layers[-1] else np.maximum(values, 0, out=values))
        return activations


def train(
    network: Network,
    inputs: Array,
    loss_gradient: Callable[[Array, Array], Array],
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Improve the weights in place. `loss_gradient` takes the numbers of some rows and the outputs for them."""
    means = [np.zeros_like(layer) for layer in network.layers]
    squares = [np.zeros_like(layer) for layer in network.layers]
    for step in range(steps):
        rows = rng.integers(len(inputs), size=BATCH)
        gradients = network.gradients(inputs[rows], partial(loss_gradient, rows))
        rate = LEARNING_RATE * min((step + 1) / WARM_UP, 1) * (1 - step / steps)
        for layer, gradient, mean, square in zip(network.layers, gradients, means, squares, strict=True):
            mean += GRADIENT_FORGETTING * (gradient - mean)
            square += SQUARE_FORGETTING * (gradient**2 - square)
            layer -= rate * mean / (np.sqrt(square) + 1e-8)
