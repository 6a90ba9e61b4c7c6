"""Long videos are split in blocks, and large frames by way of a sample."""

import numpy as np
import pytest
from scenes import f_measure, masks_of, moving_block

from baselines import NORST, PCP, AltProj, ReProCS
from experiments.data.scene import Sample
from experiments.running.offline import separate_offline

VIDEO, TRUTH = moving_block(train=0, frames=81, shape=(24, 48), size=6)


def sparse_of(model, frames):
    return np.array([result.sparse for result in model.separate(frames)])


@pytest.mark.parametrize("method", [PCP, AltProj])
def test_each_block_is_split_as_if_alone_and_a_short_last_one_is_filled_up(method):
    found = sparse_of(method(block=40), VIDEO)
    first, second, last = (sparse_of(method(), VIDEO[at : at + 40]) for at in (0, 40, 41))
    np.testing.assert_array_equal(found, [*first, *second, last[-1]])
    assert f_measure(masks_of(method(block=40), VIDEO)[-1], TRUTH[-1]) > 0.9


def test_a_run_reads_only_one_block_ahead():
    read = []

    def samples():
        for number, frame in enumerate(VIDEO):
            read.append(number)
            yield Sample(number, frame)

    ahead = []
    for sample, result, _ in separate_offline(PCP(block=30), samples()):
        np.testing.assert_allclose(result.low_rank + result.sparse, VIDEO[sample.number])
        ahead.append(len(read))
    assert ahead == [30] * 30 + [60] * 30 + [81] * 21


def test_the_default_block_is_bounded_by_its_values(monkeypatch):
    monkeypatch.setattr("baselines.batch.BLOCK", 30 * VIDEO[0].size)
    np.testing.assert_array_equal(sparse_of(PCP(), VIDEO), sparse_of(PCP(block=30), VIDEO))


def test_a_bad_frame_of_a_later_block_is_named():
    with pytest.raises(ValueError, match="frame 31 has shape 24x47"):
        list(PCP(block=20).separate([*VIDEO[:30], VIDEO[30, :, 1:]]))


@pytest.mark.parametrize("method", [PCP, AltProj, ReProCS, NORST])
def test_a_sample_of_the_pixels_gives_what_all_would(method, monkeypatch):
    video, truth = moving_block(train=20, frames=24, shape=(64, 96), size=10)
    video = np.rint(video * np.linspace(0.9, 1.1, 44)[:, None, None])
    whole = sparse_of(method().fit(video[:20]), video[20:])
    for module in ("sampled", "batch", "online"):
        monkeypatch.setattr(f"baselines.{module}.SAMPLE", 1500)
        monkeypatch.setattr(f"baselines.{module}.WIDE", 3000)
    monkeypatch.setattr("baselines.sampled.STRIP", 2**15)
    results = list(method().fit(video[:20]).separate(video[20:]))
    error = np.linalg.norm([result.sparse for result in results] - whole)
    assert error < 0.15 * np.linalg.norm(whole)  # The noise alone is 0.17 of that norm.
    assert f_measure(np.array([result.mask for result in results]), truth[20:]) > 0.95
