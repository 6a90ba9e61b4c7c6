"""`python -m rrpcp.precompile` compiles the usual numba kernels, so that no first run has to."""

import copy
import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import ndimage

from rrpcp import BayesianSuppPred, OnlineSeparator, SuppPredModCS
from rrpcp.base.arrays import Array

TRAIN, FRAMES = 20, 30


def main() -> None:
    """Run each model on a short generated clip, in up to two processes."""
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 2)) as pool:
        for job in [pool.submit(part) for part in (_pictures, _others)]:
            job.result()


def _pictures() -> None:
    shaken = _clip((96, 128, 3))
    for time, frame in enumerate(shaken):
        frame[:] = np.roll(frame, (time % 3, time % 4 + max(time - TRAIN, 0)), (0, 1))
    _run(BayesianSuppPred(channel_axis=-1), shaken)
    for frames in (_clip((96, 128, 3)), _clip((96, 128)), _clip((96, 128)) / np.float32(255)):
        _run(BayesianSuppPred(channel_axis=-1 if frames.ndim == 4 else None), frames)


def _others() -> None:
    _run(SuppPredModCS(), _clip((28, 28)))
    _run(BayesianSuppPred(adjacent=False), _clip((12,)).astype(float))
    for shape in ((28, 28), (12, 12, 12)):
        _run(BayesianSuppPred(), _clip(shape).astype(float))
    _run(BayesianSuppPred(channel_axis=-1, downscale=2, refine=False), _clip((96, 128, 3)))


def _clip(shape: tuple[int, ...]) -> Array:
    """Return 8-bit frames of a block that moves over a still texture."""
    rng = np.random.default_rng(0)
    texture = ndimage.gaussian_filter(rng.normal(size=shape), 1.5)
    frames = 120 + 25 * texture / texture.std() + rng.normal(0, 2, (TRAIN + FRAMES, *shape))
    for time, frame in enumerate(frames[TRAIN:]):
        frame[*(slice(time // 4, time // 4 + side // 4) for side in shape[:2])] = 250
    return frames.clip(0, 255).astype(np.uint8)


def _run(model: OnlineSeparator, frames: Array) -> None:
    for result in model.fit(frames[:TRAIN]).separate(frames[TRAIN:]):
        copy.copy(result)  # Copying computes the deferred arrays.


if __name__ == "__main__":
    main()
