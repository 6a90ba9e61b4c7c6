"""The passage between pixels and cells, which are squares of pixels."""

import numpy as np

from rrpcp.base.arrays import Array, Floats
from rrpcp.base.compiled import f32, kernel

CELLS_A_SIDE = 140  # at the most, roughly: a 320x240 frame has cells of 2x2 pixels
FINEST = 2  # pixels a side
FEWEST_CELLS = 16  # across a narrow frame


def cell_size(grid: tuple[int, ...]) -> int:
    wanted = round((grid[0] * grid[1]) ** 0.5 / CELLS_A_SIDE)
    return max(min(wanted, min(grid) // FEWEST_CELLS), FINEST)


def pooled(images: Floats, cell: int) -> Floats:
    """The mean of each cell. The sides of `images` are multiples of `cell`."""
    *count, height, width = images.shape
    return _pooled(images.reshape(-1, width), cell).reshape(*count, height // cell, width // cell)


@kernel
def _pooled(rows: Floats, cell: int) -> Floats:
    out = np.empty((len(rows) // cell, rows.shape[1] // cell), f32)
    total, weight = np.empty(rows.shape[1], f32), f32(1 / cell**2)
    for y in range(len(out)):
        total[:] = 0
        for line in range(y * cell, (y + 1) * cell):
            row = rows[line]
            for x in range(len(total)):
                total[x] += weight * row[x]
        gather(total, cell, out[y])
    return out


@kernel
def shares(mask: Array, cell: int, grid: tuple[int, ...]) -> Floats:
    """The share of each cell of `grid` that is 1 in `mask`, which may stop short of its edges."""
    out, total = np.empty(grid, f32), np.empty(cell * grid[1], f32)
    for y in range(len(out)):
        total[:] = 0
        for line in range(y * cell, min((y + 1) * cell, len(mask))):
            row = mask[line]
            for x in range(len(row)):
                total[x] += f32(1 / cell**2) * f32(row[x])
        gather(total, cell, out[y])
    return out


@kernel
def gather(row: Floats, cell: int, out: Floats) -> None:
    """Sum each `cell` values of `row`."""
    if cell == 2:  # a constant stride vectorises
        for x in range(len(out)):
            out[x] = row[2 * x] + row[2 * x + 1]
        return
    for x in range(len(out)):
        total = f32(0)
        for offset in range(cell):
            total += row[cell * x + offset]
        out[x] = total


@kernel
def spread(row: Floats, cell: int, out: Floats) -> None:
    """Repeat each value of `row` `cell` times."""
    if cell == 2:
        for x in range(len(row)):
            out[2 * x] = out[2 * x + 1] = row[x]
        return
    for offset in range(cell):
        for x in range(len(row)):
            out[np.uint64(cell * x + offset)] = row[x]


@kernel
def enlarged(image: Floats, cell: int) -> Floats:
    """Bilinear interpolation between the centres of the cells."""
    height, width = image.shape
    wide, out = np.empty((height, cell * width), f32), np.empty((cell * height, cell * width), f32)
    padded, steps = np.empty(width + 2, f32), np.empty(cell * width, f32)
    left, right = np.empty_like(steps), np.empty_like(steps)
    for x in range(len(steps)):
        steps[x] = (x % cell + 0.5) / cell - 0.5
    for y in range(height):
        source, row = image[y], wide[y]
        for x in range(width):
            padded[x + 1] = source[x]
        padded[0], padded[-1] = source[0], source[-1]
        spread(source, cell, row)
        spread(padded[:-2], cell, left)
        spread(padded[2:], cell, right)
        for x in range(len(row)):
            row[x] += abs(steps[x]) * ((left[x] if steps[x] < 0 else right[x]) - row[x])
    for y in range(len(out)):
        step = f32((y % cell + 0.5) / cell - 0.5)
        neighbour = min(max(y // cell + (1 if step > 0 else -1), 0), height - 1)
        own, other, row = wide[y // cell], wide[neighbour], out[y]
        for x in range(len(row)):
            row[x] = own[x] + abs(step) * (other[x] - own[x])
    return out


@kernel
def local_max(image: Floats) -> Floats:
    """The largest value among each cell and its eight neighbours."""
    height, width = image.shape
    out, column = np.empty_like(image), np.empty(width + 2, f32)
    middle, right = column[1:], column[2:]
    for y in range(height):
        above, below = image[max(y - 1, 0)], image[min(y + 1, height - 1)]
        own, row = image[y], out[y]
        for x in range(width):
            middle[x] = max(above[x], own[x], below[x])
        column[0], column[-1] = column[1], column[-2]
        for x in range(width):
            row[x] = max(column[x], middle[x], right[x])
    return out


@kernel
def distance(first: Floats, second: Floats) -> Floats:
    """Between two colours in each cell. Chroma counts double, as it spans less than luma."""
    out = np.empty(first.shape[1:], f32)
    a, b, flat = first.reshape(3, -1), second.reshape(3, -1), out.reshape(-1)
    a0, a1, a2, b0, b1, b2 = a[0], a[1], a[2], b[0], b[1], b[2]
    for i in range(len(flat)):
        chroma = (a1[i] - b1[i]) ** 2 + (a2[i] - b2[i]) ** 2
        flat[i] = np.sqrt((a0[i] - b0[i]) ** 2 + f32(4) * chroma)
    return out
