"""Any deposit, integrated into blocks of a chosen size."""

from dataclasses import replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_GENERATED_BLOCKS
from pitcontrol.deposit.barring import barred_after_reblocking
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Grid
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.model.continuous.nodes import node_grid
from pitcontrol.settings.tables import Settings

_BATCH = 4096  # points in plan


def default_size(settings: Settings, deposit: Deposit, slope: Slope) -> tuple[float, float, float]:
    """As wide as the nodes' spacing, and as high as a wall climbs across that."""
    grid = node_grid(deposit.default_grid, settings.solver.nodes, steps=1)
    ground, floor = deposit.bounds_at(*grid.places)
    x, y = grid.places
    kappa = float(np.median(slope.tangent(x, y, (ground + floor) / 2, np.array(90.0))))
    dx, dy = grid.spacing
    return dx or 1.0, dy or 1.0, kappa * min(step for step in (dx, dy) if step)


def integrated(deposit: Deposit, wanted: Floats, datum: float) -> BlockDeposit:
    """Exact in depth, and by the midpoint rule in plan. Widths are adjusted so that blocks tile the extent."""
    if isinstance(deposit, BlockDeposit) and deposit.barred.any():
        blocks = integrated(replace(deposit, barred=np.zeros_like(deposit.barred)), wanted, datum)
        return replace(blocks, barred=barred_after_reblocking(deposit.model, deposit.barred, blocks.model))
    grid, own = deposit.default_grid, deposit.model.size[:2] if isinstance(deposit, BlockDeposit) else np.zeros(2)
    across = np.array(grid.shape) == 1
    low = np.array([grid.x[0], grid.y[0]]) - own / 2
    extent = np.array([np.ptp(grid.x), np.ptp(grid.y)]) + own
    counts = np.where(across, 1, np.maximum(np.round(extent / wanted[:2]), 1))
    size = np.append(np.where(extent > 0, extent / counts, 1.0), wanted[2])
    ground, floor = deposit.bounds_at(*grid.places)
    if counts.prod() * (floor.max() - ground.min()) / size[2] > MAX_GENERATED_BLOCKS:
        raise InputError(f"deposit: this block size gives more than the limit of {MAX_GENERATED_BLOCKS:,} blocks")
    nx, ny = (int(count) for count in counts)
    samples = np.where(across, 1, np.ceil(2 * size[:2] / np.where(own > 0, own, size[:2]) - 1e-9).clip(2)).astype(int)
    x, y = (low[a] + extent[a] * (np.arange(n * samples[a]) + 0.5) / (n * samples[a]) for a, n in enumerate((nx, ny)))
    top, bottom = ground.min(), floor.max()
    ground, floor = deposit.bounds_at(*Grid(x, y).places)
    top, bottom = min(top, ground.min()), max(bottom, floor.max())
    levels = top + size[2] * np.arange(np.ceil((bottom - top) / size[2] - 1e-9) + 1)

    def by_block(running: Floats) -> Floats:
        """[..., point, level] to the mean [..., x, y, bench]."""
        return np.asarray(
            np.diff(running)
            .reshape(*running.shape[:-2], -1, samples[0], ny, samples[1], len(levels) - 1)
            .mean(axis=(-4, -2))
        )

    rows = samples[0] * max(_BATCH // (len(y) * samples[0]), 1)
    parts = [by_block(deposit.primitives_at(Grid(x[row : row + rows], y), levels)) for row in range(0, len(x), rows)]
    amounts = np.concatenate(parts, axis=1) * size[0] * size[1]
    has_rock = by_block(np.clip(levels, ground[:, None], floor[:, None])) > 1e-9 * size[2]
    # Beside a step in the ground, a column's rock lies above the interpolated surface. None of it is dropped.
    holds_something = (np.abs(amounts) > 1e-12 * np.abs(amounts).max(axis=(1, 2, 3), keepdims=True)).any(axis=0)
    i, j, bench = np.nonzero(has_rock | holds_something)
    shape = (nx, ny, len(levels) - 1)
    cell, origin = (
        np.array([i, j, shape[2] - 1 - bench]),
        np.append(low + extent / counts / 2, datum - levels[-1] + size[2] / 2),
    )
    x, y, z = origin[:, None] + cell * size[:, None]
    columns = dict(zip("xy", deposit.rotation.to_world(x, y), strict=True)) | {"z": z, "value": amounts[0, i, j, bench]}
    model = BlockModel(columns, columns, np.arange(len(i)), cell, shape, size, origin, np.ones(3), deposit.rotation)
    return BlockDeposit(model, amounts[:, i, j, bench], np.zeros(len(i), bool))
