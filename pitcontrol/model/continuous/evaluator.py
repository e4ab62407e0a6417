"""The evaluator: value, use and feasibility, from the profiles alone."""

import numpy as np

from pitcontrol.core.arrays import Floats, Mask, kernel
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.model.account import Account, Evaluation, limit_violations
from pitcontrol.model.continuous.problem import Problem

# Of the depth range for a profile, and of the limit for a resource.
TOLERANCE = 1e-7


def evaluate(problem: Problem, profiles: Floats) -> Evaluation:
    """Judge profiles [step, node]."""
    finite = np.isfinite(profiles)
    profiles = np.where(finite, profiles, problem.mesh.ground)
    account = Account.from_totals(problem.horizon, problem.exact_totals(profiles))
    violations = [] if finite.all() else ["a profile has no depth at some node"]
    return Evaluation(
        account,
        (
            *violations,
            *_shape_violations(problem, profiles),
            *limit_violations(account, _use_tolerance(problem, profiles)),
        ),
    )


def on_blocks(problem: Problem, profiles: Floats) -> Account | None:
    """The same profiles valued on the raw blocks; None for a deposit that has none."""
    if not isinstance(problem.deposit, BlockDeposit):
        return None
    return Account.from_totals(problem.horizon, problem.deposit.totals_on_blocks(problem.mesh, profiles))


def _shape_violations(problem: Problem, profiles: Floats) -> list[str]:
    mesh = problem.mesh
    excesses = {
        "lies above the ground or the profile before it": -np.diff(profiles, axis=0, prepend=[mesh.ground]),
        "is below the floor": profiles - mesh.floor,
        "digs the border": (profiles - mesh.ground) * mesh.border,
        # Going through the stable surface also holds dug nodes to high ground beyond their neighbours.
        "has too steep a wall": profiles - np.maximum(problem.walls.stable_above(profiles), mesh.ground),
    }
    found = []
    for fault, excess in excesses.items():
        step, node = np.unravel_index(excess.argmax(), excess.shape)
        if excess[step, node] > TOLERANCE * mesh.depth_scale:
            x, y = (axis[node] for axis in mesh.grid.places)
            place = (
                f"{mesh.grid.section_axis} = {mesh.grid.along[node]:.8g}"
                if mesh.grid.is_section
                else f"({x:.8g}, {y:.8g})"
            )
            found.append(f"profile {step + 1} {fault} at {place}, by {excess[step, node]:.3g}")
    return found


def _use_tolerance(problem: Problem, profiles: Floats) -> Floats:
    mesh = problem.mesh
    above = problem.density.primitive(np.arange(mesh.grid.size), profiles)[1:]
    return use_tolerance(problem, moved=np.abs(np.diff(above, axis=1, prepend=0)) @ mesh.area)


def use_tolerance(problem: Problem, moved: Floats) -> Floats:
    """[resource, step]: by how much a limit or minimum may be passed. `moved` sums each node's use without its sign."""
    horizon, mesh = problem.horizon, problem.mesh
    bounds = np.abs([horizon.limit, horizon.minimum])
    stated = np.where(np.isfinite(bounds), bounds, 0).max(axis=0)
    # A limit of 0 has no size of its own. Take what was moved, and a thin skin of the deposit.
    skin = 1e-2 * mesh.depth_scale * mesh.area.sum() * problem.units[1:, None]
    return np.asarray(TOLERANCE * np.where(stated > 0, stated + 1e-3 * skin, moved + skin))


def steepest_wall(problem: Problem, profiles: Floats) -> float:
    """The steepest angle, in degrees, from any dug node up to any other node."""
    mesh = problem.mesh
    shape = mesh.grid.shape
    dug = profiles > mesh.ground + TOLERANCE * mesh.depth_scale
    tangent = 0.0
    for profile, is_dug in zip(np.where(mesh.present, profiles, np.inf), dug, strict=True):
        tangent = _steepest(profile.reshape(shape), is_dug.reshape(shape), *mesh.grid.spacing, tangent)
    return float(np.degrees(np.arctan(tangent)))


@kernel
def _steepest(profile: Floats, dug: Mask, dx: float, dy: float, steepest: float) -> float:
    nx, ny = profile.shape
    highest = profile.min()
    for i in range(nx):
        for j in range(ny):
            if not dug[i, j]:
                continue
            # No node farther than this can give a steeper wall.
            radius = (profile[i, j] - highest) / max(steepest, 1e-9)
            across, along = int(min(nx, radius / max(dx, 1e-300))), int(min(ny, radius / max(dy, 1e-300)))
            for k in range(max(i - across, 0), min(i + across + 1, nx)):
                for m in range(max(j - along, 0), min(j + along + 1, ny)):
                    rise = profile[i, j] - profile[k, m]
                    if rise > 0:
                        steepest = max(steepest, rise / np.sqrt(((i - k) * dx) ** 2 + ((j - m) * dy) ** 2))
    return steepest
