import itertools

import numpy as np
import pytest

from experiments.training.clips import OBJECT, UNSCORED, Clip
from experiments.training.examples import CROP, PER_CLIP, UNIT, examples
from rrpcp.bayes.models.video.cells import enlarged
from rrpcp.bayes.models.video.features import COUNT
from rrpcp.bayes.models.video.network import Network


def test_a_clip_repeats_with_its_seed():
    first, again, other = (list(itertools.islice(Clip([7, k]), 3))[-1][0] for k in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_examples_have_their_labels_where_the_evidence_is():
    found, scores = zip(*(examples([7, k], {}) for k in range(3)), strict=True)
    assert [len(clip) for clip in found] == [PER_CLIP] * 3 and np.mean(scores) > 0.6
    features, own, labels, _ = map(np.array, zip(*itertools.chain(*found), strict=True))
    assert features.shape[1:] == (CROP // 2, CROP // 2, COUNT)
    beyond_noise = own[:, 1] / UNIT + 0.5  # from 0 to 1
    assert beyond_noise[labels == OBJECT].mean() > 2 * beyond_noise[labels == 0].mean()
    assert (labels == UNSCORED).mean() < 0.3


def test_the_exported_network_gives_the_log_odds_that_were_trained(tmp_path):
    torch = pytest.importorskip("torch")
    from experiments.training.fit import Trainer
    from experiments.training.unet import export, log_odds

    network = Trainer(seed=0, clips=1, cores=1, settings={}).train().eval()
    export(network, tmp_path / "a.onnx")
    features, own = torch.rand(1, COUNT, 24, 32), torch.rand(1, 2, 48, 64)
    base, *factors = Network(tmp_path / "a.onnx")(features[0].numpy())
    found = enlarged(base, 2) + (np.kron(factors, np.ones((2, 2))) * own[0].numpy()).sum(axis=0)
    np.testing.assert_allclose(found, log_odds(network(features), own)[0].detach(), atol=1e-3)
