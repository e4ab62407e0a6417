"""Seeded small deposits of the kinds that mislead solvers, and a binary program for them.

The program shares no code with the package: Python evaluates the formulas, and SciPy's MILP finds the best plan whose
surfaces lie on a lattice. That plan is feasible, so neither our bound nor, by much, our plan may lie under it.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

WIDTH, DEPTH = 300.0, 90.0
LIMITS = ("none", "one", "minimum", "blend", "two", "blend and minimum")
_NAMES = {name: getattr(np, name) for name in ("where", "exp", "sin", "tanh", "abs")} | {"max": np.maximum}


def hard_case(seed, limits, periods=1, plan=False):
    """The tables of a case."""
    rng = np.random.default_rng([seed, LIMITS.index(limits), periods, plan])

    def between(low, high):
        return round(rng.uniform(low, high), 2)

    ground = rng.choice(
        [
            "0",
            f"-max(0, {between(15, 45)} - abs(x - {between(100, 200)}) / 3)",
            f"{between(-20, 20)} * tanh((x - {between(100, 200)}) / {between(5, 60)})",
            f"{between(2, 9)} * sin(x / {between(15, 50)})",
        ]
    )
    across = f"abs(x - {between(90, 210)})" + (f" + abs(y - {between(80, 120)})" if plan else "")
    bodies = [
        f"where(({across} < {between(25, 80)}) * (abs(depth - {between(30, 60)}) < {between(4, 15)}), "
        f"{between(6, 25)}, 0)",
        f"where(abs(depth - {between(15, 40)} - {between(-0.1, 0.15)} * x) < {between(0.8, 5)}, {between(10, 45)}, 0)",
        f"{between(5, 30)} * exp(-(({across}) / {between(30, 70)})**2 - ((depth - {between(20, 60)}) / 15)**2)",
        f"{between(3, 60)} * exp(-(depth - ({ground})) / {between(0.3, 2)})",
    ]
    gain = " + ".join(rng.choice(bodies, rng.integers(1, 3), replace=False)) + " - 1"
    if rng.random() < 0.35:
        zone = rng.choice(
            [f"x > {between(190, 270)}", f"depth > {between(30, 70)}", f"abs(x - {between(80, 220)}) < 20"]
        )
        gain = f"where({zone}, -1e{rng.integers(3, 13)}, {gain})"

    volume = between(600, 5000) * (60 if plan else 1) / periods
    blend = {"use": f"depth / {between(12, 35)} - 1", "limit": 0}
    minimum = {"limit": volume, "minimum": volume * between(0.3, 0.9)}
    capacity = {
        "none": {},
        "one": {"mine": {"limit": volume}},
        "minimum": {"mine": minimum},
        "blend": {"mine": {"limit": volume}, "blend": blend},
        "two": {"mine": {"limit": volume}, "plant": {"use": f"({gain}) > 0", "limit": volume * between(0.05, 0.3)}},
        "blend and minimum": {"mine": minimum, "blend": blend},
    }[limits]
    return {
        "deposit": {"x": [0, WIDTH], "max_depth": DEPTH, "ground": str(ground), "gain": str(gain)}
        | ({"y": [0, 200]} if plan else {}),
        "slope": {"angle": int(rng.choice([35, 45, 55])), "border": str(rng.choice(["closed", "closed", "open"]))}
        | ({"directions": 4} if plan else {}),
        "schedule": {"periods": periods, "discount_rate": 0.1},
        "capacity": capacity,
        "solver": {"nodes": [7, 5] if plan else [int(rng.choice([7, 11, 16, 21] if periods == 1 else [7, 9, 11, 13]))]},
    }


class Nodes:
    """A case's nodes, and the integrals of its formulas under them."""

    def __init__(self, tables):
        deposit = tables["deposit"]
        self.shape = tables["solver"]["nodes"]
        axes = [np.linspace(*deposit[name], count) for name, count in zip("xy", self.shape, strict=False)]
        self.spacing = axes[0][1]
        self.places = dict(zip("xy", (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")), strict=False))
        sides = [np.r_[0.5, np.ones(len(axis) - 2), 0.5] * axis[1] for axis in axes]
        self.area = np.prod(np.meshgrid(*sides, indexing="ij"), axis=0).ravel()
        self.ground = eval(deposit["ground"], _NAMES | self.places) + 0 * self.area
        self.formulas = [deposit["gain"], *(each.get("use", "1") for each in tables["capacity"].values())]

    def integrals(self, depths):
        """[field, node, depth] × the node's area, above rising `depths` [node, depth], by the midpoint rule."""
        edges = np.hstack([self.ground[:, None], np.maximum(depths, self.ground[:, None])])
        samples = 40_000 // depths.shape[1]
        middles = edges[:, :-1, None] + np.diff(edges)[..., None] * (np.arange(samples) + 0.5) / samples
        names = _NAMES | {name: axis[:, None, None] for name, axis in self.places.items()} | {"depth": middles}
        means = np.array([(eval(formula, names) + 0 * middles).mean(axis=-1) for formula in self.formulas])
        return np.cumsum(means * np.diff(edges), axis=-1) * self.area[:, None]


def value_of(tables, profiles):
    """The discounted value of profiles [period, node]."""
    running = Nodes(tables).integrals(profiles.T)[0].sum(axis=0)
    return np.diff(running, prepend=0) @ 1.1 ** -np.arange(len(running))


def best_on_a_lattice(tables, levels=30, node_limit=300):
    """The value of the best plan that the program finds, or None if it finds none."""
    nodes, periods = Nodes(tables), tables["schedule"]["periods"]
    reach = nodes.spacing * np.tan(np.radians(tables["slope"]["angle"]))
    drop = int(np.ceil(reach * levels / DEPTH))
    step = reach / drop
    depths = step * np.arange(np.floor(nodes.ground.min() / step), np.floor(DEPTH / step) + 1)
    amounts = np.diff(nodes.integrals(np.tile(depths, (len(nodes.area), 1))))
    # A variable says that the surface of a period passes a level at a node.
    cell = np.arange(periods * amounts[0].size).reshape(periods, *nodes.shape, -1)

    needs = [(cell[..., 1:], cell[..., :-1]), (cell[:-1], cell[1:])]
    is_allowed = np.broadcast_to((amounts[0] > -1e2 * nodes.area[:, None] * step).reshape(cell.shape[1:]), cell.shape)
    is_allowed = is_allowed.copy()
    is_air = (depths[1:] <= nodes.ground[:, None] + 1e-9).reshape(cell.shape[1:])
    for axis in range(1, cell.ndim - 1):
        along = np.moveaxis(cell, axis, 0)
        needs += [(along[1:, ..., drop:], along[:-1, ..., :-drop]), (along[:-1, ..., drop:], along[1:, ..., :-drop])]
        if tables["slope"]["border"] == "closed":
            np.moveaxis(is_allowed, axis, 0)[[0, -1]] &= np.moveaxis(is_air[None], axis, 0)[[0, -1]]
    later, first = (np.concatenate([pair[side].ravel() for pair in needs]) for side in (0, 1))
    identity = sparse.eye(cell.size, format="csr")
    constraints = [LinearConstraint(identity[later] - identity[first], ub=0)]

    dug = np.eye(periods) - np.eye(periods, k=-1)
    for use, table in zip(amounts[1:], tables["capacity"].values(), strict=True):
        # A margin covers the midpoint rule's error at a jump.
        margin = 1e-3 * nodes.area.max() * step
        rows = np.kron(dug, use.ravel())
        constraints.append(LinearConstraint(rows, table.get("minimum", -np.inf) + margin, table["limit"] - margin))
    worth = np.kron(1.1 ** -np.arange(periods) @ dug, amounts[0].ravel()) * is_allowed.ravel()
    options = {"node_limit": node_limit, "mip_rel_gap": 1e-3}
    found = milp(-worth, constraints=constraints, integrality=1, bounds=Bounds(0, is_allowed.ravel()), options=options)
    return None if found.x is None else float(worth @ found.x.round())
