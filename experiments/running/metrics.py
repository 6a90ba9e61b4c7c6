"""Compares the result of one frame with its truth. `Totals` sums these metrics over a run."""

import math
from dataclasses import replace

import numpy as np

from experiments.data.scene import Sample, Truth
from experiments.store.alarms import Row, ratio
from experiments.store.totals import THRESHOLDS, Totals, cdnet_measures
from rrpcp import Separation, Separator
from rrpcp.base.arrays import Array, Mask
from rrpcp.base.checks import format_shape
from rrpcp.base.inputs import has_holes
from rrpcp.base.layout import Layout

__all__ = ["Totals", "cdnet_measures", "confusion", "measure"]


def measure(sample: Sample, result: Separation, model: Separator) -> Row:
    """Return the row of `metrics.csv` for one frame, without metrics whose truth is unknown."""
    truth, is_whole = scored_truth(sample, model), not has_holes(sample.frame)
    row: Row = {
        "frame": sample.number,
        "rank": result.rank,
        "true_rank": truth.rank,
        "support": _count(result.mask),
        "residual": _residual(sample, result),
        "unconverged": int(not result.converged),
    }
    if truth.anomaly is not None:
        row["anomaly"] = int(truth.anomaly)
    if truth.culprits is not None and result.mask.any():
        row["culprits_hit"] = _count(result.mask & truth.culprits)
        row["culprits_named"], row["culprits"] = row["support"], int(truth.culprits.sum())
    if truth.sparse is not None:
        low_rank = sample.frame - truth.sparse
        error = _norm(result.sparse - truth.sparse)
        # Adding 0 * frame copies the frame's NaNs, so that both norms skip the missing pixels.
        row["sparse_error"] = ratio(error, _norm(truth.sparse + 0 * sample.frame))
        row["low_rank_error"] = ratio(error, _norm(low_rank))
        if is_whole and result.reduced is None:
            row["subspace_error"] = _subspace_error(model, low_rank)
    if truth.low_rank is not None and result.expected is not None:
        row["expected_error"] = _expected_error(result.expected, truth.low_rank)
    if truth.mask is not None:
        row["hits"], row["extras"], row["misses"], row["rejections"] = confusion(result.mask, truth)
        if result.predicted is not None:
            _, extras, misses, _ = confusion(result.predicted, truth)
            row["predicted_extras"], row["predicted_misses"] = extras, misses
        if result.score is not None:
            for level in THRESHOLDS:
                hits, extras, _, _ = confusion(result.score > level, truth)
                row[f"hits_above_{level}"], row[f"extras_above_{level}"] = hits, extras
    if truth.centres is not None and len(truth.centres) and result.tracks:
        offsets = truth.centres[:, None] - [track.centre for track in result.tracks]
        row["centroid_error"] = float(np.linalg.norm(offsets, axis=2).min(axis=1).mean())
    return row


def scored_truth(sample: Sample, model: Separator) -> Truth:
    """Return the frame's truth, in which a missing pixel is not scored, as no mask may hold it."""
    truth, missing = sample.truth, None
    if has_holes(sample.frame):
        layout = Layout(sample.frame.shape, model.channel_axis)
        missing = layout.missing(layout.flatten(sample.frame, "frame", None))
    if missing is None:
        return truth
    return replace(truth, scored=~missing & (True if truth.scored is None else truth.scored))


def confusion(mask: Mask, truth: Truth) -> tuple[int, int, int, int]:
    """Count the true positives, false positives, false negatives and true negatives of `mask`.

    Only the pixels that `truth` scores are counted.
    """
    assert truth.mask is not None
    scored = np.ones_like(mask) if truth.scored is None else truth.scored
    found, real = mask & scored, truth.mask & scored
    hits = _count(found & real)
    extras, misses = _count(found) - hits, _count(real) - hits
    return hits, extras, misses, _count(scored) - hits - extras - misses


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def _residual(sample: Sample, result: Separation) -> float | None:
    """Return the norm of the sparse part over that of the frame, at the working resolution."""
    if small := result.reduced:
        return ratio(_norm(small.sparse), _norm(small.low_rank + small.sparse))
    return ratio(_norm(result.sparse), _norm(sample.frame))


def _expected_error(expected: Array, low_rank: Array) -> float | None:
    """Return the relative error of the background, over the entries at which both are known."""
    if low_rank.shape != expected.shape:
        raise ValueError(
            f"the true low_rank has shape {format_shape(low_rank.shape)}, but the method's "
            f"expected has shape {format_shape(expected.shape)}; both must have the frame's"
        )
    error = np.subtract(expected, low_rank, dtype=np.result_type(expected, low_rank, np.float32))
    return ratio(_norm(error), _norm(low_rank + 0 * error))


def _subspace_error(model: Separator, low_rank: Array) -> float | None:
    """Return the relative norm of the true background outside the model's subspace, if any."""
    subspace = getattr(model, "subspace_", None)
    if subspace is None or model.channel_axis is not None:
        return None
    # A method may keep its subspace in coordinates of its own, such as another colour space.
    if to_coordinates := getattr(getattr(model, "model_", None), "vector", None):
        low_rank = to_coordinates(low_rank.ravel())
    centred = low_rank.ravel() - subspace.mean
    return ratio(_norm(centred - subspace.basis @ (centred @ subspace.basis)), _norm(low_rank))


def _norm(values: Array) -> float:
    """Return the Euclidean norm of the values that are not NaN."""
    values = values.astype(np.result_type(values, np.float32), copy=False)
    norm = float(np.linalg.norm(values))
    return float(np.linalg.norm(np.nan_to_num(values))) if math.isnan(norm) else norm
