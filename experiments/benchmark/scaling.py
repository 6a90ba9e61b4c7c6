"""Benchmarks of how time and memory depend on the frame size, the rank and the thread count."""

import itertools
import tracemalloc
from collections.abc import Iterator

from experiments.benchmark.timing import Row, configured, race, stepper
from experiments.running.threads import limit_threads

# 228x404 has a tenth of the pixels of 720x1280, and 342x607 has a tenth of those of 1080x1920.
SHAPES = ((28, 28), (120, 160), (228, 404), (342, 607), (720, 1280), (1080, 1920))
# Each method runs for enough steps to include one subspace update.
STEPS = {"bayes": 240, "supppred": 20}
RANKS = (25, 100, 200, 350, 500)
TRAIN, DISTINCT = 24, 30


def against_size() -> Iterator[Row]:
    """Measure the time per step and the peak memory, on the photo scene in colour."""
    scene_settings = "data=photo", f"data.train={TRAIN}", f"data.frames={DISTINCT}"
    for method, steps in STEPS.items():
        for rows, columns in SHAPES if method == "bayes" else SHAPES[:-1]:
            shape = f"data.shape=[{rows},{columns}]"
            scene, model = configured(f"method={method}", *scene_settings, shape)
            frames = [sample.frame for sample in scene.samples]
            # The frames play forward and backward in turn, so that the motion has no jump.
            frames = list(itertools.islice(itertools.cycle(frames + frames[-2:0:-1]), steps))
            ms = race({method: stepper(model.fit(scene.train))}, frames, steps)[0][method]
            # Tracing slows the code, so memory is measured in a second run.
            tracemalloc.start()
            race({method: stepper(model.fit(scene.train))}, frames, steps)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield {
                "method": method,
                "frame": f"{columns}x{rows}",
                "ms": ms,
                "ns per pixel": 1e6 * ms / (rows * columns),
                "MB": peak / 1e6,
                "bytes per pixel": peak / (rows * columns),
            }


def against_rank() -> Iterator[Row]:
    """Measure the milliseconds per step on the paper's scene with 7x7 blocks, by rank."""
    for rank in RANKS:
        scene = f"data.rank={rank}", "data.size=7", "data.frames=40"
        yield {"rank": rank} | {method: _time(1, f"method={method}", *scene) for method in STEPS}


def against_threads() -> Iterator[Row]:
    """Measure the milliseconds per step with one thread and with two."""
    scenes = {
        "paper": ("data.frames=40",),
        "photo, 320x240": ("data=photo", "data.shape=[240,320]", "data.frames=40"),
    }
    for (name, scene), method in itertools.product(scenes.items(), STEPS):
        one, two = (_time(threads, f"method={method}", *scene) for threads in (1, 2))
        yield {"scene": name, "method": method, "one": one, "two": two, "speed-up": one / two}


def _time(threads: int, *overrides: str) -> float:
    """Return the mean milliseconds per step of the run that `overrides` configure."""
    scene, model = configured(*overrides)
    frames = [sample.frame for sample in scene.samples]
    with limit_threads(threads):
        return race({"step": stepper(model.fit(scene.train))}, frames, len(frames))[0]["step"]
