"""The training loop, which alternates between collecting examples and learning from them.

The network's mask feeds back into the background model and the tracks, so the network must be
trained on the consequences of its own mistakes. While it learns from one round of clips, worker
processes run the method on the next round.
"""

import tempfile
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from experiments.training.clips import OBJECT, UNSCORED
from experiments.training.examples import UNIT, Example, examples
from experiments.training.optimiser import Optimiser
from experiments.training.unet import UNet, export, load, log_odds
from rrpcp.base.arrays import Array

ROUND = 100  # The number of clips in a round.
STEPS_PER_CLIP, BATCH = 5, 16
# This fraction of the earlier clips is kept for training. Older ones were run with a worse network.
RECENT = 0.6
# The typical fraction of a clip's pixels that are objects, and the range used to weight the loss.
USUAL_SHARE, SHARES = 0.04, (0.004, 0.08)
# A missed pixel costs this many times a false one, because it is then learned as background.
MISS = 1.3
CARRY_ON = 0.4  # The factor on the learning rates when training starts from a trained network.


@dataclass
class Trainer:
    """Trains a network for `BayesianSuppPred(**settings)`.

    Args:
        seed: The seed of the clips, the initial weights and the batches.
        clips: The total number of clips to generate.
        cores: The number of worker processes that generate clips.
        settings: Keyword arguments of `BayesianSuppPred`.
        start: An ONNX file with the initial weights, or None for random ones.
    """

    seed: int
    clips: int
    cores: int
    settings: dict[str, Any]
    start: Path | None = None

    def train(self) -> UNet:
        """Train, printing a line for each round, and return the network with averaged weights."""
        torch.manual_seed(self.seed)
        torch.set_num_threads(1)  # The other cores generate clips.
        network, rng = UNet(), np.random.default_rng(self.seed)
        if self.start is not None:
            load(network, self.start, self._some_features())
        network.to(memory_format=torch.channels_last)
        optimiser, fastest = Optimiser(network), 1 if self.start is None else CARRY_ON
        # A moving average of the weights is far steadier while the learning rate is high.
        average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.985), use_buffers=True)
        kept: deque[list[Example]] = deque()
        seen, began = 0, time.perf_counter()
        for found, scores in self._rounds(average.module):
            kept += found
            while len(kept) > RECENT * seen + len(found):
                kept.popleft()
            pool, losses = [example for clip in kept for example in clip], []
            for step in range(STEPS_PER_CLIP * len(found)):
                progress = (seen + step / STEPS_PER_CLIP) / self.clips
                loss = _loss(network, [pool[k] for k in rng.integers(len(pool), size=BATCH)], rng)
                optimiser.step(loss, fastest * min(0.05 + 100 * progress, 1, 1.2 * (1 - progress)))
                average.update_parameters(network)
                losses.append(loss.item())
            seen += len(found)
            print(
                f"{seen} of {self.clips} clips, {(time.perf_counter() - began) / 60:.1f} minutes: "
                f"F {np.mean(scores):.3f} on the fresh ones, loss {np.mean(losses):.4f}",
                flush=True,
            )
        return average.module

    def _some_features(self) -> Tensor:
        """Return a batch of typical inputs, on which to calibrate batch normalisation."""
        settings = self.settings | {"weights": self.start}
        clips = (examples((self.seed, k), settings)[0] for k in range(BATCH))
        return _as_input(np.array([example.features for clip in clips for example in clip[:8]]))

    def _rounds(self, network: UNet) -> Iterator[tuple[list[list[Example]], list[float]]]:
        """Yield each round's examples and F-measures, by clip. The first rounds are shorter."""
        ends = [ROUND // 4, ROUND // 2, *range(ROUND, self.clips, ROUND)]
        ends = [*(end for end in ends if end < self.clips), self.clips]
        with tempfile.TemporaryDirectory() as folder:

            def launch(first: int, stop: int) -> Any:
                export(network, weights := Path(folder, f"{first}.onnx"))
                settings = self.settings | {"weights": weights}
                jobs = [
                    joblib.delayed(examples)((self.seed, k), settings) for k in range(first, stop)
                ]
                return joblib.Parallel(self.cores, return_as="generator", pre_dispatch="all")(jobs)

            running = launch(0, ends[0])
            for first, stop in zip(ends, [*ends[1:], None], strict=True):
                found, scores = map(list, zip(*running, strict=True))
                if stop is not None:
                    running = launch(first, stop)
                yield found, scores


def _loss(network: UNet, batch: list[Example], rng: np.random.Generator) -> Tensor:
    """Return the cross-entropy, weighted toward clips with small objects as the F-measure is."""
    features, own, labels, shares = map(
        np.array, zip(*(_varied(e, rng) for e in batch), strict=True)
    )
    weights = network(_as_input(features))
    emphasis = (USUAL_SHARE / shares.clip(*SHARES)) ** 0.5
    costs = np.ones(3, np.float32)
    costs[[OBJECT, UNSCORED]] = MISS, 0
    return functional.binary_cross_entropy_with_logits(
        log_odds(weights, torch.from_numpy(own) / UNIT),
        torch.from_numpy((labels == OBJECT).astype(np.float32)),
        torch.from_numpy(costs[labels] * emphasis.astype(np.float32)[:, None, None]),
    )


def _as_input(features: Array) -> Tensor:
    return torch.from_numpy(features).permute(0, 3, 1, 2) / UNIT


def _varied(example: Example, rng: np.random.Generator) -> Example:
    """Return `example`, mirrored with probability 0.5 and transposed with probability 0.15."""
    features, own, labels, share = example
    if rng.random() < 0.5:
        features, own, labels = features[:, ::-1], own[..., ::-1], labels[:, ::-1]
    if rng.random() < 0.15:
        features, own, labels = features.swapaxes(0, 1), own.swapaxes(1, 2), labels.T
    return Example(features, own, labels, share)
