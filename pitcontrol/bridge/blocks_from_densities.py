"""Any deposit, integrated into blocks of a chosen size.

A block's amount is its plan area times the mean, over some points in plan, of Γ(its bottom) − Γ(its top). That is exact
in depth, and the midpoint rule in plan. Widths are adjusted so that the blocks tile the deposit's extent.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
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

_BATCH = 4096  # points in plan at a time, which bounds the memory
_POINTS_PER_WIDTH = 2  # of a new block, or of the deposit's own blocks where those are narrower
_ROUNDING = 1e-9  # in a count of cells, so that a whole number is not rounded up to the next
_NEGLIGIBLE = 1e-12  # of the largest amount: what is left when two equal primitives are subtracted
_EAST = np.array(90.0)


@dataclass(frozen=True, eq=False)
class _Tiling:
    """The new blocks, and the points in plan at which they are sampled."""

    corner: Floats  # [x y]
    extent: Floats  # [x y]
    counts: Ints  # [x y]: of blocks
    samples: Ints  # [x y]: of points in each block
    height: float

    @property
    def size(self) -> Floats:
        return np.append(np.where(self.extent > 0, self.extent / self.counts, 1.0), self.height)

    @property
    def points(self) -> Grid:
        axes = zip(self.corner, self.extent, self.counts * self.samples, strict=True)
        return Grid(*(low + length * (np.arange(count) + 0.5) / count for low, length, count in axes))

    def by_block(self, running: Floats) -> Floats:
        """From totals down to each level [..., point, level] to the mean in each block [..., x, y, bench]."""
        by_bench = np.diff(running)
        plan_shape = (-1, self.samples[0], self.counts[1], self.samples[1])
        return np.asarray(by_bench.reshape(*running.shape[:-2], *plan_shape, by_bench.shape[-1]).mean(axis=(-4, -2)))


def default_size(settings: Settings, deposit: Deposit, slope: Slope) -> tuple[float, float, float]:
    """As wide as the nodes' spacing, and as high as a wall climbs across that."""
    grid = node_grid(deposit.default_grid, settings.solver.nodes, steps=1)
    ground, floor = deposit.bounds_at(*grid.places)
    x, y = grid.places
    kappa = float(np.median(slope.tangent(x, y, (ground + floor) / 2, _EAST)))
    dx, dy = grid.spacing
    return dx or 1.0, dy or 1.0, kappa * min(step for step in (dx, dy) if step)


def integrated(deposit: Deposit, wanted: Floats, datum: float) -> BlockDeposit:
    """In blocks of about the wanted size. One that overlaps a barred block is barred."""
    if isinstance(deposit, BlockDeposit) and deposit.barred.any():
        blocks = integrated(replace(deposit, barred=np.zeros_like(deposit.barred)), wanted, datum)
        return replace(blocks, barred=barred_after_reblocking(deposit.model, deposit.barred, blocks.model))
    tiling = _tiling(deposit, wanted)
    levels, has_rock = _benches(deposit, tiling)
    amounts = _amounts(deposit, tiling, levels)
    # Beside a step in the ground, a column's rock lies above the interpolated surface. None of it is dropped.
    largest = np.abs(amounts).max(axis=(1, 2, 3), keepdims=True)
    holds_something = (np.abs(amounts) > _NEGLIGIBLE * largest).any(axis=0)
    return _block_deposit(deposit, tiling, amounts, has_rock | holds_something, datum - levels[-1])


def cells_of(deposit: Deposit, wanted: Floats, datum: float) -> BlockModel:
    """Where `integrated` puts its blocks, without the work of filling them."""
    tiling = _tiling(deposit, wanted)
    levels, has_rock = _benches(deposit, tiling)
    return _block_deposit(deposit, tiling, np.zeros((1, *has_rock.shape)), has_rock, datum - levels[-1]).model


def _benches(deposit: Deposit, tiling: _Tiling) -> tuple[Floats, Mask]:
    """The depths of their faces, and the cells [x, y, bench] that hold rock."""
    ground, floor = deposit.bounds_at(*tiling.points.places)
    levels = _levels(deposit, ground, floor, tiling.height)
    return levels, tiling.by_block(np.clip(levels, ground[:, None], floor[:, None])) > _ROUNDING * tiling.height


def _tiling(deposit: Deposit, wanted: Floats) -> _Tiling:
    grid = deposit.default_grid
    own_width = deposit.model.size[:2] if isinstance(deposit, BlockDeposit) else np.zeros(2)
    is_across_section = np.array(grid.shape) == 1
    corner = np.array([grid.x[0], grid.y[0]]) - own_width / 2
    extent = np.array([np.ptp(grid.x), np.ptp(grid.y)]) + own_width
    counts = np.where(is_across_section, 1, np.maximum(np.round(extent / wanted[:2]), 1))
    ground, floor = deposit.bounds_at(*grid.places)
    if counts.prod() * (floor.max() - ground.min()) / wanted[2] > MAX_GENERATED_BLOCKS:
        raise InputError(f"deposit: this block size gives more than the limit of {MAX_GENERATED_BLOCKS:,} blocks")
    own_blocks_per_block = extent / counts / np.where(own_width > 0, own_width, np.inf)
    samples = np.ceil(_POINTS_PER_WIDTH * own_blocks_per_block - _ROUNDING).clip(_POINTS_PER_WIDTH)
    return _Tiling(corner, extent, counts.astype(int), np.where(is_across_section, 1, samples).astype(int), wanted[2])


def _levels(deposit: Deposit, ground: Floats, floor: Floats, height: float) -> Floats:
    """The depths of the benches' faces. They span the rock at the sampled points, and at the deposit's own."""
    own_ground, own_floor = deposit.bounds_at(*deposit.default_grid.places)
    top = min(own_ground.min(), ground.min())
    bottom = max(own_floor.max(), floor.max())
    benches = np.ceil((bottom - top) / height - _ROUNDING)
    return np.asarray(top + height * np.arange(benches + 1))


def _amounts(deposit: Deposit, tiling: _Tiling, levels: Floats) -> Floats:
    """[value then each resource, x, y, bench]"""
    points = tiling.points
    rows = tiling.samples[0] * max(_BATCH // (len(points.y) * tiling.samples[0]), 1)
    strips = (Grid(points.x[row : row + rows], points.y) for row in range(0, len(points.x), rows))
    per_area = np.concatenate([tiling.by_block(deposit.primitives_at(strip, levels)) for strip in strips], axis=1)
    return np.asarray(per_area * tiling.size[0] * tiling.size[1])


def _block_deposit(deposit: Deposit, tiling: _Tiling, amounts: Floats, exists: Mask, bottom: float) -> BlockDeposit:
    """`bottom` is the elevation of the lowest bench's floor."""
    nx, ny, benches = exists.shape
    i, j, bench = np.nonzero(exists)
    amounts = amounts[:, i, j, bench]
    cell = np.array([i, j, benches - 1 - bench])
    origin = np.append(tiling.corner + tiling.extent / tiling.counts / 2, bottom + tiling.height / 2)
    x, y, z = origin[:, None] + cell * tiling.size[:, None]
    east, north = deposit.rotation.to_world(x, y)
    columns = {"x": east, "y": north, "z": z, "value": amounts[0].copy()}
    rows = np.arange(len(i))
    model = BlockModel(
        columns, columns, rows, cell, (nx, ny, benches), tiling.size, origin, np.ones(3), deposit.rotation
    )
    return BlockDeposit(model, amounts, np.zeros(len(rows), bool))
