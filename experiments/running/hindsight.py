"""`training_masks=true`: results for the training frames, which are not causal and never scored."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.data.scene import Sample, Scene
from experiments.running.metrics import measure
from experiments.running.oracle import TrueSupportOracle
from experiments.store.alarms import Row
from rrpcp import Separation, Separator
from rrpcp.whole import in_hindsight


def announced(scene: Scene) -> Scene:
    """`scene`, saying so in the line that the command, the summary and the report all show."""
    training = scene.training or f"{len(scene.train)} frames"
    return replace(scene, training=f"{training}, whose own masks are not causal and not scored")


def training_rows(model: Separator, scene: Scene) -> Iterator[tuple[Sample, Separation, Row]]:
    """Each training frame, without its truth; its result; and its row of `metrics.csv`."""
    if isinstance(model, TrueSupportOracle):
        raise ValueError("the oracle knows no truth of the training frames; drop training_masks")
    stamps = scene.stamps or [(number, None) for number in range(1 - len(scene.train), 1)]
    results = in_hindsight(model, scene.train, scene.train_times)
    for (number, time), frame, result in zip(stamps, scene.train, results, strict=True):
        sample = Sample(number, frame, time=time)
        yield sample, result, measure(sample, result, model) | {"causal": 0}
