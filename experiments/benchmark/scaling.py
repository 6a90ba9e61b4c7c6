"""How time and memory grow with the frame, the rank and the threads."""

import itertools
import tracemalloc
from collections.abc import Iterator

from experiments.benchmark.timing import Row, configured, race, stepper
from experiments.running.threads import limit_threads

# The third has a tenth of the pixels of the fifth, as the fourth has of the last.
SHAPES = ((28, 28), (120, 160), (228, 404), (342, 607), (720, 1280), (1080, 1920))
STEPS = {"bayes": 240, "supppred": 20}  # each takes in one subspace update
RANKS = (25, 100, 200, 350, 500)
TRAIN, DISTINCT = 24, 30


def against_size() -> Iterator[Row]:
    """the photo scene in colour: time of a step, and peak memory of the fit and the steps"""
    for method, steps in STEPS.items():
        for rows, columns in SHAPES if method == "bayes" else SHAPES[:-1]:
            settings = (
                f"data.shape=[{rows},{columns}]",
                f"data.train={TRAIN}",
                f"data.frames={DISTINCT}",
            )
            scene, model = configured(f"method={method}", "data=photo", *settings)
            frames = [sample.frame for sample in scene.samples]
            frames = list(itertools.islice(itertools.cycle(frames + frames[-2:0:-1]), steps))
            ms = race({method: stepper(model.fit(scene.train))}, frames, steps)[0][method]
            tracemalloc.start()  # which slows the code, so it gets a run of its own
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
    """ms per step on the paper's scene with 7x7 blocks"""
    for rank in RANKS:
        scene = f"data.rank={rank}", "data.size=7"
        yield {"rank": rank} | {
            method: _time(1, f"method={method}", *scene, "data.frames=40") for method in STEPS
        }


def against_threads() -> Iterator[Row]:
    """ms per step with one thread and with two"""
    scenes = {
        "paper": ("data.frames=40",),
        "photo, 320x240": ("data=photo", "data.shape=[240,320]", "data.frames=40"),
    }
    for (name, scene), method in itertools.product(scenes.items(), STEPS):
        one, two = (_time(threads, f"method={method}", *scene) for threads in (1, 2))
        yield {"scene": name, "method": method, "one": one, "two": two, "speed-up": one / two}


def _time(threads: int, *overrides: str) -> float:
    scene, model = configured(*overrides)
    frames = [sample.frame for sample in scene.samples]
    with limit_threads(threads):
        return race({"step": stepper(model.fit(scene.train))}, frames, len(frames))[0]["step"]
