"""Support prediction when nobody says where the objects are."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from rrpcp.arrays import Floats, Indices, Mask
from rrpcp.blobs import Blob, find_blobs
from rrpcp.kalman import ConstantVelocity
from rrpcp.objects import Track, box_slices
from rrpcp.tracking import make_track

Q, R, VELOCITY_VARIANCE = 0.1, 1.0, 25.0  # pixels squared; only their ratios matter
MOST_TRACKS = 32
LEAST_SHARE = 2e-4  # of the frame: a smaller component starts no track
GATE = 0.03  # of the frame's side: how far beyond touching a component may be from its track
COAST = 3  # frames that a track outlives its object
MATURE = 5  # frames after which a track's velocity is trusted through a merge


class Target:
    """One object: a filter on its centre, and the shape in which it was last seen alone."""

    def __init__(self, identity: int, blob: Blob, velocity: Floats) -> None:
        self.identity, self.blob = identity, blob
        self.kalman = ConstantVelocity(blob.centre, velocity, Q, R, VELOCITY_VARIANCE)
        self.start: Indices = blob.start
        self.age, self.missed, self._since_seen = 1, 0, 0

    def predict(self) -> None:
        self.kalman.predict()
        self._since_seen += 1
        shift = np.rint(self._since_seen * self.kalman.velocity).astype(np.intp)
        self.start = self.blob.start + shift

    def observe(self, blob: Blob) -> None:
        if 0.6 < blob.area / self.blob.area < 1 / 0.6:
            self.kalman.update(blob.centre)
        else:  # it split or fused, so the jump of its centre is no motion
            self.kalman.state[0] = blob.centre
        self.blob, self.start = blob, blob.start
        self.age, self.missed, self._since_seen = self.age + 1, 0, 0

    def inside(self, grid: tuple[int, ...]) -> tuple[tuple[slice, ...], Mask]:
        """The index of its box in a frame, and the part of its shape that is within the frame."""
        start, shape = self.start.tolist(), self.blob.shape
        return box_slices(start, shape.shape), shape[box_slices([-a for a in start], grid)]


class AutomaticTracks:
    """Follows the components of each support, and carries each one's shape to the next frame."""

    def __init__(self, grid: tuple[int, ...]) -> None:
        self.targets: list[Target] = []
        self._grid, self._identities = grid, 0
        self._least_area = LEAST_SHARE * math.prod(grid)
        self._gate = np.maximum(GATE * np.array(grid), 2)

    def predict(self) -> Mask:
        support = np.zeros(self._grid, bool)
        for target in self.targets:
            target.predict()
            box, shape = target.inside(self._grid)
            support[box] |= shape
        return support

    def update(self, support: Mask, brightness: Floats | None = None) -> tuple[Track, ...]:
        blobs = find_blobs(support, self._least_area, MOST_TRACKS)
        distances = self._distances(blobs)
        claims = self._claims(blobs, distances)
        seen = {target for claimants in claims.values() for target in claimants}
        targets = []
        for index, blob in enumerate(blobs):
            if index in claims:
                targets += self._continue(claims[index], blob, support)
            else:
                targets.append(self._birth(blob, distances[:, index]))
        for target in self.targets:
            if target not in seen:
                target.missed += 1
                if target.missed <= min(COAST, target.age - 1):
                    targets.append(target)
        self.targets = sorted(targets[:MOST_TRACKS], key=lambda target: target.identity)
        return tuple(
            make_track(t.identity, t.kalman, t.start, np.array(t.blob.shape.shape))
            for t in self.targets
        )

    def _distances(self, blobs: list[Blob]) -> Floats:
        """From each predicted box to each component's. Below 1 they touch, or nearly."""
        axes = len(self._grid)
        sizes = np.reshape([t.blob.shape.shape for t in self.targets], (-1, 1, axes))
        starts = np.reshape([t.start for t in self.targets], (-1, 1, axes))
        found_sizes = np.reshape([blob.shape.shape for blob in blobs], (-1, axes))
        found_starts = np.reshape([blob.start for blob in blobs], (-1, axes))
        offsets = 2 * (starts - found_starts) + sizes - found_sizes
        return (np.abs(offsets) / (sizes + found_sizes + 2 * self._gate)).max(axis=2)

    def _claims(self, blobs: list[Blob], distances: Floats) -> dict[int, list[Target]]:
        """The targets in each component: one by assignment, then any left over that lie in it."""
        areas = np.array([target.blob.area for target in self.targets])
        change = np.abs(np.log(areas[:, None] / np.array([blob.area for blob in blobs])))
        rows, columns = linear_sum_assignment(np.where(distances < 1, distances + change / 4, 1e3))
        assigned = {
            row: at for row, at in zip(rows, columns, strict=True) if distances[row, at] < 1
        }
        claims = defaultdict(list)
        for row, target in enumerate(self.targets):
            if row in assigned:
                claims[assigned[row]].append(target)
            elif len(blobs) and distances[row].min() < 0.7:
                claims[distances[row].argmin()].append(target)
        return claims

    def _continue(self, claimants: list[Target], blob: Blob, support: Mask) -> list[Target]:
        """Objects that cross keep their own shapes and coast, for as long as that explains the
        component. Otherwise they were pieces of one object, and the largest takes it all."""
        crossing = [t for t in claimants if len(claimants) > 1 and self._holds(t, support)]
        if len(crossing) > 1 and sum(t.blob.area for t in crossing) > 0.85 * blob.area:
            return crossing
        heir = max(claimants, key=lambda target: target.blob.area)
        heir.observe(blob)
        return [heir]

    def _holds(self, target: Target, support: Mask) -> bool:
        box, shape = target.inside(self._grid)
        found = np.count_nonzero(support[box] & shape)
        return target.age >= MATURE and found > 0.7 * target.blob.area

    def _birth(self, blob: Blob, distances: Floats) -> Target:
        """A piece that split from a track starts with that track's velocity."""
        self._identities += 1
        split = len(distances) and distances.min() < 1
        velocity = self.targets[distances.argmin()].kalman.velocity if split else 0 * blob.centre
        return Target(self._identities, blob, velocity)
