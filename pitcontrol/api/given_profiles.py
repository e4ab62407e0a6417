"""A user's own profiles, read at a problem's nodes: from a result, an array or a function of position."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.results.continuous import Result

Profiles = Result | ArrayLike | Callable[..., Any]

_DUG = 1e-9  # of the depth range


class AtTheNodes(NamedTuple):
    profiles: Floats  # [profile, node], as many as were given; NaN where a column has no depth
    is_resampled: bool = False


def are_profiles(given: object) -> bool:
    return isinstance(given, Result | np.ndarray | list | tuple) or callable(given)


def at_the_nodes(given: Profiles, problem: Problem, key: str) -> AtTheNodes:
    """`key` is how messages name what was given."""
    mesh = problem.mesh
    if isinstance(given, Result):
        depths, is_resampled = _of_a_result(given, mesh, key)
    else:
        array = _of_a_function(given, problem, key) if callable(given) else _numbers(given, key)
        depths, is_resampled = _of_an_array(array, mesh, key)
    return AtTheNodes(np.where(mesh.present, depths.reshape(len(depths), -1), mesh.ground), is_resampled)


def _axes(mesh: Mesh) -> list[Floats]:
    return [mesh.grid.along] if mesh.grid.is_section else [mesh.grid.x, mesh.grid.y]


def _of_a_result(result: Result, mesh: Mesh, key: str) -> AtTheNodes:
    """What it leaves undug stays so, although the two meshes see the ground differently."""
    own = [axis for axis in (result.x, result.y) if axis is not None]
    axes = _axes(mesh)
    if len(own) != len(axes):
        kinds = ("a section", "a 2D deposit")
        raise InputError(f"{key}: is a plan of {kinds[len(own) - 1]}, but the case is {kinds[len(axes) - 1]}")
    profiles = result.profiles + (mesh.datum - result.datum)
    if all(map(np.array_equal, own, axes)):
        return AtTheNodes(profiles)

    ground = mesh.ground.reshape(mesh.grid.profile_shape)
    dug = _interpolated(np.nan_to_num(result.profiles - result.ground), own, axes)
    depths = _interpolated(profiles, own, axes)
    depths = np.where(np.isnan(depths), ground + dug, np.maximum(depths, ground))
    return AtTheNodes(np.where(dug > _DUG * mesh.depth_scale, depths, ground), is_resampled=True)


def _of_an_array(depths: Floats, mesh: Mesh, key: str) -> AtTheNodes:
    """Its points are evenly spaced over the mesh's extent."""
    axes = _axes(mesh)
    shape = depths.shape[-len(axes) :]
    if depths.ndim not in (len(axes), len(axes) + 1) or not depths.size or min(shape) < 2:
        form = "[x] or [step, x]" if len(axes) == 1 else "[x, y] or [step, x, y]"
        raise InputError(f"{key}: must be depths as {form}, but has the shape {depths.shape}")
    depths = depths.reshape(-1, *shape)
    if shape == mesh.grid.profile_shape:
        return AtTheNodes(depths)
    own = [np.linspace(axis[0], axis[-1], count) for axis, count in zip(axes, shape, strict=True)]
    return AtTheNodes(_interpolated(depths, own, axes), is_resampled=True)


def _interpolated(depths: Floats, own: list[Floats], axes: list[Floats]) -> Floats:
    """Linearly along each axis, and NaN beyond the depths' own extent."""
    for nth, (old, new) in enumerate(zip(own, axes, strict=True), 1):
        depths = np.apply_along_axis(_along_a_line, nth, depths, old, new)
    return depths


def _along_a_line(depths: Floats, old: Floats, new: Floats) -> Floats:
    return np.asarray(np.interp(new, old, depths, left=np.nan, right=np.nan))


def _of_a_function(function: Callable[..., Any], problem: Problem, key: str) -> Floats:
    """It takes x, and in 2D y. If it has a parameter `period`, it is called for each step, with the time at its end."""
    places = np.meshgrid(*_axes(problem.mesh), indexing="ij")
    signature = inspect.signature(function) if not isinstance(function, np.ufunc) else None
    is_timed = signature is not None and "period" in signature.parameters
    horizon = problem.horizon
    times = [{"period": step / horizon.substeps} for step in range(1, horizon.steps + 1)] if is_timed else [{}]
    try:
        if signature:
            signature.bind(*places, **times[0])
    except TypeError:
        names = "x" if len(places) == 1 else "x, y"
        raise InputError(f"{key}: the function must take ({names}), or ({names}, period)") from None

    found = []
    for time in times:
        try:
            depths = function(*places, **time)
        except (TypeError, ValueError):  # written for scalars, with `if` or `math`
            depths = np.vectorize(function, otypes=[float])(*places, **time)
        depths = _numbers(depths, key)
        found.append(np.full(places[0].shape, depths) if depths.ndim == 0 else depths)
    return _numbers(found, key) if is_timed else found[0]


def _numbers(given: Any, key: str) -> Floats:
    try:
        depths = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key}: must hold numbers, in rows of one length") from None
    if np.isinf(depths).any():
        raise InputError(f"{key}: holds an infinite depth")
    return depths
