"""Predicts the support by detecting and tracking objects that were not given.

The bookkeeping is in plain Python, which for a handful of objects is faster than NumPy.
"""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from rrpcp.base.arrays import Floats, Indices, Mask
from rrpcp.base.compiled import kernel
from rrpcp.base.pickling import stored
from rrpcp.tracking.blobs import Blob, find_blobs
from rrpcp.tracking.kalman import ConstantVelocity
from rrpcp.tracking.objects import Track, box_slices, make_track

# These are the Kalman filter's variances in pixels squared. Only their ratios matter.
Q, R, VELOCITY_VARIANCE = 0.1, 1.0, 25.0
MOST_TRACKS = 32
LEAST_SHARE = 2e-4  # A component smaller than this fraction of the frame is ignored.
GATE = 0.03  # A component can match a track across a gap of this fraction of the frame's side.
MERGE_DISTANCE = (
    0.7  # An unassigned track has merged into a component that is within this distance.
)
MOST_MISSED = 3  # A track survives for this many frames without a match.
MATURE = 5  # From this age in frames, a track's velocity is trusted through a merge.
AREA_JUMP = 1.6  # A component whose area changes by this factor has split or merged.
# A crossing track is kept if this fraction of its predicted shape is in the support.
CONFIRMED = 0.7
EXPLAINED = 0.85  # Crossing tracks must account for this fraction of their component.
UNMATCHED = 1e3  # This is the cost of a track and a component that are too far apart to match.


@stored
class Target:
    """A tracked object, with a Kalman filter on its centroid.

    Attributes:
        blob: The component in which the object was last seen alone.
        start: The predicted first corner of its bounding box.
        age: The number of frames in which it has been observed.
        missed: The number of frames in which it has been missed since it was last observed.
    """

    def __init__(self, identity: int, blob: Blob, velocity: list[float]) -> None:
        self.identity, self.blob, self.start = identity, blob, blob.start
        self.kalman = ConstantVelocity(blob.centre, velocity, Q, R, VELOCITY_VARIANCE)
        self.age, self.missed, self._since_seen = 1, 0, 0

    def predict(self) -> None:
        self.kalman.predict()
        self._since_seen += 1
        motion = zip(self.blob.start, self.kalman.velocity, strict=True)
        self.start = tuple([start + round(self._since_seen * speed) for start, speed in motion])

    def observe(self, blob: Blob) -> None:
        if 1 / AREA_JUMP < blob.area / self.blob.area < AREA_JUMP:
            self.kalman.update(blob.centre)
        else:  # After a split or a merge, the jump of the centroid is not motion.
            self.kalman.position = list(blob.centre)
        self.blob, self.start = blob, blob.start
        self.age, self.missed, self._since_seen = self.age + 1, 0, 0

    def inside(self, grid: tuple[int, ...]) -> tuple[tuple[slice, ...], Mask]:
        """Return the slices of the predicted box, and the part of the shape inside the frame."""
        shape = self.blob.shape
        frame_in_box = box_slices([-start for start in self.start], grid)
        return box_slices(self.start, shape.shape), shape[frame_in_box]


@stored
class AutomaticTracks:
    """Tracks the components of the support, and predicts each one's shape at its next position.

    Attributes:
        targets: The tracked objects, in order of identity.
        blobs: The components of the last support, largest first.
    """

    def __init__(self, grid: tuple[int, ...]) -> None:
        self.targets: list[Target] = []
        self.blobs: list[Blob] = []
        self._grid, self._identities = grid, 0
        self._least_area = LEAST_SHARE * math.prod(grid)
        self._gates = [max(GATE * side, 2) for side in grid]

    def predict(self) -> Mask:
        """Advance the tracks by one frame, and return the union of their shapes."""
        support = np.zeros(self._grid, bool)
        for target in self.targets:
            target.predict()
            box, shape = target.inside(self._grid)
            support[box] |= shape
        return support

    def update(self, support: Mask, brightness: Floats | None = None) -> tuple[Track, ...]:
        """Match the components of `support` to the tracks, and return the updated tracks."""
        self.blobs = find_blobs(support, self._least_area, MOST_TRACKS)
        distances = self._distances()
        claims = self._claims(distances)
        seen = {target for claimants in claims.values() for target in claimants}
        targets = []
        for index, blob in enumerate(self.blobs):
            if index in claims:
                targets += self._continue(claims[index], blob, support)
            else:
                targets.append(self._birth(blob, [row[index] for row in distances]))
        for target in self.targets:
            if target not in seen:
                target.missed += 1
                if target.missed <= min(MOST_MISSED, target.age - 1):
                    targets.append(target)
        self.targets = sorted(targets[:MOST_TRACKS], key=lambda target: target.identity)
        return tuple(
            make_track(t.identity, t.kalman, t.start, t.blob.shape.shape) for t in self.targets
        )

    def renumber(self) -> None:
        """Count identities from 1 again, starting with the present targets."""
        for identity, target in enumerate(self.targets, 1):
            target.identity = identity
        self._identities = len(self.targets)

    def _distances(self) -> list[list[float]]:
        """Return the distance from each predicted box to each component's. Below 1 is a match."""
        boxes = [(target.start, target.blob.shape.shape) for target in self.targets]
        boxes += [(blob.start, blob.shape.shape) for blob in self.blobs]
        table = np.array(boxes, np.intp).reshape(len(boxes), 2, len(self._grid))
        return _box_distances(table, len(self.targets), np.array(self._gates, float)).tolist()

    def _claims(self, distances: list[list[float]]) -> dict[int, list[Target]]:
        """Return the targets of each component, by the component's index.

        Optimal assignment gives a component at most one target. A target that is left over joins
        the nearest component, if that is close enough.
        """
        if not self.targets or not self.blobs:
            return {}
        costs = [
            [_cost(target, blob, distance) for blob, distance in zip(self.blobs, row, strict=True)]
            for target, row in zip(self.targets, distances, strict=True)
        ]
        targets, blobs = linear_sum_assignment(costs)
        assigned = dict(zip(targets.tolist(), blobs.tolist(), strict=True))
        claims = defaultdict(list)
        for at, (target, row) in enumerate(zip(self.targets, distances, strict=True)):
            if at in assigned and row[assigned[at]] < 1:
                claims[assigned[at]].append(target)
            elif min(row) < MERGE_DISTANCE:
                claims[row.index(min(row))].append(target)
        return claims

    def _continue(self, claimants: list[Target], blob: Blob, support: Mask) -> list[Target]:
        """Return the tracks that continue, out of those that were matched to one component.

        Objects that cross keep their own shapes and get no update, for as long as those shapes
        explain the component. Otherwise they were pieces of one object, and only the largest track
        continues.
        """
        if len(claimants) > 1:
            crossing = [target for target in claimants if self._is_confirmed(target, support)]
            explained = sum(target.blob.area for target in crossing)
            if len(crossing) > 1 and explained > EXPLAINED * blob.area:
                return crossing
        largest = max(claimants, key=lambda target: target.blob.area)
        largest.observe(blob)
        return [largest]

    def _is_confirmed(self, target: Target, support: Mask) -> bool:
        box, shape = target.inside(self._grid)
        found = int(np.count_nonzero(support[box] & shape))
        return target.age >= MATURE and found > CONFIRMED * target.blob.area

    def _birth(self, blob: Blob, distances: list[float]) -> Target:
        """Start a track. A piece that split from another track starts with that one's velocity."""
        self._identities += 1
        velocity = [0.0] * len(self._grid)
        if min(distances, default=1) < 1:
            velocity = self.targets[distances.index(min(distances))].kalman.velocity
        return Target(self._identities, blob, velocity)


def _cost(target: Target, blob: Blob, distance: float) -> float:
    """Return the cost of an assignment, which grows with distance and with the ratio of areas."""
    if distance >= 1:
        return UNMATCHED
    return distance + abs(math.log(target.blob.area / blob.area)) / 4


@kernel
def _box_distances(boxes: Indices, count: int, gates: Floats) -> Floats:
    """Return the distances from the first `count` of `boxes` to the others.

    Each box is a start and a size. A distance is the largest, over the axes, of the offset between
    the centres divided by the offset at which the gap between the boxes equals the gate.
    """
    distances = np.zeros((count, len(boxes) - count))
    for i, j in np.ndindex(distances.shape):
        own, found = boxes[i], boxes[count + j]
        for axis, gate in enumerate(gates):
            apart = abs(2 * (own[0, axis] - found[0, axis]) + own[1, axis] - found[1, axis])
            reach = own[1, axis] + found[1, axis] + 2 * gate
            distances[i, j] = max(distances[i, j], apart / reach)
    return distances
