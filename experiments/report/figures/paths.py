"""The figure of the tracked objects' paths."""

from matplotlib.figure import Figure

from experiments.report.figures.layout import grid
from experiments.report.findings import main_tracks
from experiments.store.reader import StoredRun
from experiments.store.video import TRACK_COLOURS


def paths(run: StoredRun) -> Figure | None:
    """Draw each track's centres over the last background, if the frames are images with tracks."""
    shape = run.summary.get("shape", ())
    if not run.glimpses or len(shape) != 2 or (tracks := main_tracks(run)).empty:
        return None
    figure, table = grid(1, 1, (5, min(5 * shape[0] / shape[1], 6)), pictures=True)
    axes, picture = table[0, 0], run.glimpses[-1].low_rank.mean(axis=-1)
    extent = (-0.5, shape[1] - 0.5, shape[0] - 0.5, -0.5)
    # The background is dimmed, so that the lines show.
    axes.imshow(picture, "gray", vmin=0, vmax=400, extent=extent)
    for identity, track in tracks.groupby("identity"):
        colour = TRACK_COLOURS[int(identity) % len(TRACK_COLOURS)]
        x, y = track["centre_1"].to_numpy(), track["centre_0"].to_numpy()
        axes.plot(x, y, "o-", color=colour, markevery=[-1])
        axes.annotate(str(identity), (x[len(x) // 2], y[len(y) // 2]), color=colour, size="small")
    axes.set(xlim=extent[:2], ylim=extent[2:], xlabel="column", ylabel="row")
    axes.grid(False)
    return figure
