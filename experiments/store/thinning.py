"""Reads the tables of a very long run in chunks, and downsamples them for the report."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

LONG = 2**24  # bytes
PIECE, MOST_ROWS, MOST_TRACKS = 100_000, 20_000, 100


def is_long(path: Path) -> bool:
    """Return whether the table at `path` is too large to be read whole."""
    return path.exists() and path.stat().st_size > LONG


def busiest(metrics: Path) -> pd.DataFrame:
    """Return the row with the largest mask in each bin of frames, so that brief events remain."""
    kept = pd.DataFrame()
    for piece in pieces(metrics):
        # The width is a power of two, so that earlier bins merge in pairs.
        width = 2 ** (int(piece.index[-1]) // MOST_ROWS).bit_length()
        kept = pd.concat([kept, piece])
        kept = kept.loc[kept["support"].groupby(kept.index // width).idxmax()]
    return kept.reset_index(drop=True)


def busy_share(metrics: Path) -> float:
    """Return the fraction of frames whose mask is not empty."""
    counts = [((piece > 0).sum().item(), len(piece)) for piece in pieces(metrics, "support")]
    busy, frames = np.sum(counts, axis=0)
    return float(busy / frames)


def track_lengths(tracks: Path) -> pd.Series:
    """Return the number of frames in each track, by identity, longest first."""
    counts = pd.concat(piece["identity"].value_counts() for piece in pieces(tracks, "identity"))
    return counts.groupby(level=0).sum().sort_values(ascending=False, kind="stable")


def longest_tracks(tracks: Path, lengths: pd.Series) -> pd.DataFrame:
    """Return evenly spaced rows of the longest tracks, with the first and last row of each."""
    steps = 1 + lengths.iloc[:MOST_TRACKS] // (MOST_ROWS // MOST_TRACKS)
    kept = []
    for piece in pieces(tracks):
        rows = piece[piece["identity"].isin(steps.index)]
        identities = rows["identity"]
        is_spaced = rows.groupby("identity").cumcount() % identities.map(steps) == 0
        kept.append(rows[is_spaced | ~identities.duplicated(keep="last")])
    return pd.concat(kept, ignore_index=True)


def pieces(path: Path, column: str | None = None) -> Iterator[pd.DataFrame]:
    """Yield the table, or one column of it, in chunks of `PIECE` rows."""
    columns = None if column is None else [column]
    with pd.read_csv(path, encoding="utf-8-sig", usecols=columns, chunksize=PIECE) as reader:
        yield from reader
