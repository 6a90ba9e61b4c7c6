"""Support prediction when nobody says where the objects are.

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

Q, R, VELOCITY_VARIANCE = 0.1, 1.0, 25.0  # pixels squared; only their ratios matter
MOST_TRACKS = 32
LEAST_SHARE = 2e-4  # of the frame: a smaller component starts no track
GATE = 0.03  # of the frame's side: how far beyond touching a component may be from its track
WITHIN = 0.7  # a track with no component of its own has merged with one that is nearer than this
COAST = 3  # frames that a track outlives its object
MATURE = 5  # frames after which a track's velocity is trusted through a merge
JUMP = 1.6  # an area that changes by this factor has split or fused
CONFIRMED = 0.7  # the share of a track's predicted shape that must be found for it to coast
EXPLAINED = 0.85  # the share of a component that crossing tracks must account for
UNMATCHED = 1e3  # the cost of a track and a component that are apart


@stored
class Target:
    """One object: a filter on its centre, and the shape in which it was last seen alone."""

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
        if 1 / JUMP < blob.area / self.blob.area < JUMP:
            self.kalman.update(blob.centre)
        else:  # the jump of its centre is no motion
            self.kalman.position = list(blob.centre)
        self.blob, self.start = blob, blob.start
        self.age, self.missed, self._since_seen = self.age + 1, 0, 0

    def inside(self, grid: tuple[int, ...]) -> tuple[tuple[slice, ...], Mask]:
        """The index of its box in a frame, and the part of its shape that is within the frame."""
        shape = self.blob.shape
        frame_in_box = box_slices([-start for start in self.start], grid)
        return box_slices(self.start, shape.shape), shape[frame_in_box]


@stored
class AutomaticTracks:
    """Follows the components of each support, and carries each one's shape to the next frame.

    Attributes:
        blobs: The components of the last support, largest first.
    """

    def __init__(self, grid: tuple[int, ...]) -> None:
        self.targets: list[Target] = []
        self.blobs: list[Blob] = []
        self._grid, self._identities = grid, 0
        self._least_area = LEAST_SHARE * math.prod(grid)
        self._gates = [max(GATE * side, 2) for side in grid]

    def predict(self) -> Mask:
        support = np.zeros(self._grid, bool)
        for target in self.targets:
            target.predict()
            box, shape = target.inside(self._grid)
            support[box] |= shape
        return support

    def update(self, support: Mask, brightness: Floats | None = None) -> tuple[Track, ...]:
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
                if target.missed <= min(COAST, target.age - 1):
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
        """From each predicted box to each component's. Below 1 they touch, or nearly."""
        boxes = [(target.start, target.blob.shape.shape) for target in self.targets]
        boxes += [(blob.start, blob.shape.shape) for blob in self.blobs]
        table = np.array(boxes, np.intp).reshape(len(boxes), 2, len(self._grid))
        return _box_distances(table, len(self.targets), np.array(self._gates, float)).tolist()

    def _claims(self, distances: list[list[float]]) -> dict[int, list[Target]]:
        """The targets in each component: one by assignment, then any left over that lie in it."""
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
            elif min(row) < WITHIN:
                claims[row.index(min(row))].append(target)
        return claims

    def _continue(self, claimants: list[Target], blob: Blob, support: Mask) -> list[Target]:
        """Objects that cross keep their own shapes and coast, for as long as that explains the
        component. Otherwise they were pieces of one object, and the largest takes it all."""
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
        """A piece that split from a track starts with that track's velocity."""
        self._identities += 1
        velocity = [0.0] * len(self._grid)
        if min(distances, default=1) < 1:
            velocity = self.targets[distances.index(min(distances))].kalman.velocity
        return Target(self._identities, blob, velocity)


def _cost(target: Target, blob: Blob, distance: float) -> float:
    if distance >= 1:
        return UNMATCHED
    return distance + abs(math.log(target.blob.area / blob.area)) / 4


@kernel
def _box_distances(boxes: Indices, count: int, gates: Floats) -> Floats:
    """From the first `count` of `boxes`, which are a start and a size each, to the others."""
    distances = np.zeros((count, len(boxes) - count))
    for i, j in np.ndindex(distances.shape):
        own, found = boxes[i], boxes[count + j]
        for axis, gate in enumerate(gates):
            apart = abs(2 * (own[0, axis] - found[0, axis]) + own[1, axis] - found[1, axis])
            distances[i, j] = max(
                distances[i, j], apart / (own[1, axis] + found[1, axis] + 2 * gate)
            )
    return distances
