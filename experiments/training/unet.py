"""The U-Net, and its conversion to and from ONNX.

The network is sized to take about as long as the rest of a step.
"""

import copy
import warnings
from contextlib import ExitStack
from pathlib import Path

import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn
from torch.nn import functional

from rrpcp.bayes.models.video.features import COUNT

# The outputs are scaled up, because log-odds are larger than newly initialised layers produce.
GAIN = 4.0


class UNet(nn.Module):
    """A U-Net of four levels, with most of its capacity on the coarse ones, where it is cheap."""

    def __init__(self) -> None:
        super().__init__()
        self.encoders = nn.ModuleList(
            [
                _layer(COUNT, 16, 1),
                nn.Sequential(_layer(16, 16, 2, stride=2), _layer(16, 16)),
                nn.Sequential(_layer(16, 32, 2, stride=2), _layer(32, 32)),
                nn.Sequential(
                    _layer(32, 48, 2, stride=2), _layer(48, 48), _layer(48, 48, dilation=3)
                ),
            ]
        )
        self.skip = nn.Conv2d(16, 8, 1)
        self.narrowers = nn.ModuleList(
            nn.Conv2d(*pair, 1) for pair in ((48, 32), (32, 16), (16, 8))
        )
        self.decoders = nn.ModuleList([_layer(32, 32), _layer(16, 16), nn.Conv2d(8, 3, 1)])
        # These initial values make the untrained network find no foreground.
        with torch.no_grad():
            self.decoders[-1].weight *= 0.1
            self.decoders[-1].bias[:] = torch.tensor([-1.0, 0.2, 0.2])

    def forward(self, features: Tensor) -> Tensor:
        """Map features (batch, COUNT, rows, columns) to weights (batch, 3, rows, columns)."""
        levels = [features]
        for encoder in self.encoders:
            levels.append(encoder(levels[-1]))
        x, skips = levels[4], (levels[3], levels[2], self.skip(levels[1]))
        for narrower, decoder, skip in zip(self.narrowers, self.decoders, skips, strict=True):
            x = decoder(
                functional.relu(skip + functional.interpolate(narrower(x), scale_factor=2.0))
            )
        return GAIN * x


def log_odds(weights: Tensor, own: Tensor) -> Tensor:
    """Return each pixel's log-odds, as `rrpcp.bayes.models.video.edges` does for 2x2 cells.

    Args:
        weights: The network's output, with three weights for each cell.
        own: The two per-pixel terms that the second and third weight multiply.
    """
    base = functional.interpolate(weights[:, :1].contiguous(), scale_factor=2.0, mode="bilinear")
    factors = functional.interpolate(weights[:, 1:].contiguous(), scale_factor=2.0)
    return base[:, 0] + (factors * own).sum(dim=1)


def export(network: UNet, path: Path) -> None:
    """Write `network` to `path` as an ONNX model that accepts frames of varying size."""
    sizes = {2: "rows", 3: "columns"}
    # The TorchScript exporter warns that it is deprecated, but the newer needs another package.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            copy.deepcopy(network).eval(),
            (torch.zeros(1, COUNT, 16, 16),),
            path,
            input_names=["features"],
            output_names=["weights"],
            dynamic_axes={"features": sizes, "weights": sizes},
            opset_version=17,
            dynamo=False,
        )


def load(network: UNet, path: Path, features: Tensor) -> None:
    """Load the weights that `export` wrote to `path` into `network`.

    The file has batch normalisation folded into its convolutions. Each normalisation layer is
    therefore set to the statistics of `features`, and to add only the folded bias.
    """
    graph = onnx.load(path).graph
    arrays = {part.name: torch.tensor(numpy_helper.to_array(part)) for part in graph.initializer}
    nodes = (node for node in graph.node if node.op_type == "Conv")
    bias = torch.empty(0)

    def fill(convolution: nn.Conv2d, _: object) -> None:
        nonlocal bias
        weight, bias = (arrays[name] for name in next(nodes).input[1:])
        convolution.weight.copy_(weight)
        if convolution.bias is not None:
            convolution.bias.copy_(bias)

    def calibrate(norm: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
        variance, mean = torch.var_mean(inputs[0], dim=(0, 2, 3))
        norm.running_mean.copy_(mean)
        norm.running_var.copy_(variance)
        norm.weight.copy_((variance + norm.eps).sqrt())
        norm.bias.copy_(mean + bias)

    hooks = {nn.Conv2d: fill, nn.BatchNorm2d: calibrate}
    # The graph lists its convolutions in the order in which a forward pass calls them.
    with ExitStack() as registered, torch.no_grad():
        for module in network.modules():
            if hook := hooks.get(type(module)):
                registered.enter_context(module.register_forward_pre_hook(hook))
        network.eval()(features)
    network.train()


def _layer(
    inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1
) -> nn.Module:
    """Return a convolution, batch normalisation and ReLU. Exporting merges the first two."""
    padding = (size - 1) // 2 * dilation
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))
