"""Following a subspace whose frames are partly hidden."""

import pickle

import numpy as np
from scenes import generated

from rrpcp.background.subspace import Subspace
from rrpcp.background.training import learn_background
from rrpcp.base.layout import Layout


def late_error(told):
    """Return the background's error under the objects, long after a new direction has entered."""
    scene = generated(rank=30, train=400, frames=900, edges="turn", decay=[], size=13)
    training = learn_background(scene.train.reshape(400, -1), Layout((28, 28)))
    subspace, errors = Subspace(training, 20, 1.0), []
    for sample in scene.samples:
        frame, hidden = sample.frame.ravel(), sample.truth.mask.ravel()
        sparse = subspace.phi.least_squares(frame - subspace.mean, hidden)
        subspace.observe(frame - sparse, told * hidden.sum() / subspace.phi.dimension)
        errors.append(np.linalg.norm(sparse - sample.truth.sparse.ravel()))
        if len(errors) == 450:
            subspace = pickle.loads(pickle.dumps(subspace))
    assert subspace.rank == 31
    return np.mean(errors[-100:])


def test_a_direction_that_entered_behind_objects_is_learned_as_they_move():
    assert late_error(told=True) < 0.75 * late_error(told=False)
