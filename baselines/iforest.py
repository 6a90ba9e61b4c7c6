"""Isolation Forest (Liu, Ting and Zhou, 2008), with the trees that scikit-learn grows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.blame import shared_out
from baselines.zscore import mean_and_deviation
from rrpcp import OnlineSeparator, Separation
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.checks import check_number
from rrpcp.base.pickling import stored

BLAMED = 0.5  # An alarm marks the values whose z-score is at least this share of the largest.


@stored
@dataclass(kw_only=True, eq=False)
class IsolationForest(OnlineSeparator):
    """Marks the frames that random splits isolate quickly. It takes missing values.

    A frame's anomaly score is `2 ** -(mean path length / c)`, where `c` is the mean path length in
    a random tree of the same size. The frame is an alarm if that exceeds `limit_`. The forest
    judges whole frames, so the mask holds the values whose z-score is at least half of the largest.
    A missing value is replaced by its training mean, which is also the expected value.

    Args:
        trees: The number of trees.
        samples: The most training frames from which a tree is grown.
        confidence: The quantile of the training frames' anomaly scores that is the limit.
        seed: The seed of the random splits.
        channel_axis: The axis of a frame that holds colour, or None if there is no such axis.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing.

    Attributes:
        mean_: The training mean of each entry.
        deviation_: The training standard deviation of each entry.
        limit_: The anomaly score above which a frame is an alarm.

    Raises:
        ValueError: A setting is out of range.

    Examples:
        >>> import numpy as np
        >>> from baselines import IsolationForest
        >>> model = IsolationForest(trees=20).fit(np.random.default_rng(0).normal(size=(300, 3)))
        >>> model.step([0, 0, 0]).mask, model.step([9, 0, -9]).mask
        (array([False, False, False]), array([ True, False,  True]))
    """

    trees: int = 100
    samples: int = 256
    confidence: float = 0.99
    seed: int = 0

    takes_missing = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("trees", self.trees, 1, whole=True)
        check_number("samples", self.samples, 2, whole=True)
        check_number("confidence", self.confidence, 0, 1)
        check_number("seed", self.seed, whole=True)

    def _fit(self, train: Floats) -> None:
        from sklearn import ensemble  # It is slow to import.

        self.mean_, self.deviation_ = mean_and_deviation(train)
        z, samples = self._z(train), min(self.samples, len(train))
        forest = ensemble.IsolationForest(
            n_estimators=self.trees, max_samples=samples, random_state=self.seed
        )
        self._keep([tree.tree_ for tree in forest.fit(z).estimators_])
        self._usual_length = max(float(_mean_path_length(np.array(samples))), 1.0)
        scores = [self._anomaly_score(frame) for frame in z]
        self.limit_ = float(np.quantile(scores, self.confidence))

    def _keep(self, trees: list[Any]) -> None:
        """Store the nodes of all trees in plain arrays, which can be saved and walked together."""
        self._roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        self._depth = max(int(tree.max_depth) for tree in trees)
        self._features = np.concatenate([tree.feature for tree in trees]).clip(0)
        self._splits = np.concatenate([tree.threshold for tree in trees])
        children, lengths = [], []
        for root, tree in zip(self._roots, trees, strict=True):
            own = np.array([tree.children_left, tree.children_right])
            children.append(root + np.where(own < 0, np.arange(tree.node_count), own))
            depths = tree.compute_node_depths() - 1
            lengths.append(depths + _mean_path_length(tree.n_node_samples))
        self._children = np.hstack(children)  # A leaf is its own child.
        self._lengths = np.concatenate(lengths)

    def _step(self, frame: Floats) -> Separation:
        layout = self.layout_
        whole = np.where(np.isnan(frame), self.mean_, frame)
        z = self._z(whole)
        excess = self._anomaly_score(z) - self.limit_
        sizes = np.abs(z).reshape(*layout.grid, -1).max(axis=-1).astype(float)
        score = shared_out(excess, sizes, BLAMED)
        sparse = (whole - self.mean_) * layout.entries(score > 0)
        expected = self.mean_.copy()
        return self._split(whole, sparse, score > 0, score=score, expected=expected, given=frame)

    def _z(self, frames: Floats) -> Array:
        """Return the z-scores in single precision, in which scikit-learn splits."""
        return ((frames - self.mean_) / self.deviation_).clip(-1e15, 1e15).astype(np.float32)

    def _anomaly_score(self, z: Array) -> float:
        nodes = self._roots
        for _ in range(self._depth):
            goes_right = z[self._features[nodes]] > self._splits[nodes]
            nodes = self._children[goes_right.view(np.uint8), nodes]
        return float(2 ** -(self._lengths[nodes].mean() / self._usual_length))


def _mean_path_length(sizes: Array) -> Floats:
    """Return the mean depth of a leaf in a random binary tree with so many leaves."""
    harmonic = np.log(np.maximum(sizes - 1, 1)) + np.euler_gamma
    return np.where(sizes > 2, 2 * harmonic - 2 * (sizes - 1) / sizes, sizes - 1)
