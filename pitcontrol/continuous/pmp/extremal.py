"""A plan's whole extremal: its state, control, costate, switching function, Hamiltonian and multipliers.

In a section of thickness b, with the symbols of `costate`,

    ψ_k = κ·p_k        H_k = ψ_k·u_k + b·[Σ_r (λ_rk − λ_r,k+1)·Ē_r − w_k·Γ].

Where nothing depends on x, Σ_k H_k is constant. The multipliers of the rules on depths are given for each unit of plan
area, so that they compare with the surplus S:  dp_k/dx = b·(S + μ̇_k − μ̇_{k+1} − ν̇) − p·u·∂κ/∂P.

In 2D the walls' multipliers m make a flow F, which runs up each wall from its deep node to its shallow one. Each end
takes half of m·(x_shallow − x_deep), for each unit of its area. Then div F = S + μ̇_k − μ̇_{k+1} − ν̇: ore sends its
surplus up the walls, to pay for the waste over it.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.slope import SlopeRule


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A section's, [step, place]."""

    along: Floats
    control: Floats
    costate: Floats
    switching_function: Floats
    hamiltonian: Floats

    @property
    def arrays(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if name != "along"}


@dataclass(frozen=True, eq=False)
class Extremal:
    """In discounted money. On a mesh, the dynamics lie midway between the places of the state."""

    along: Floats | None  # a section's places
    state: Floats  # [step, place]
    prices: Floats  # λ [resource, step]
    multipliers: dict[str, Floats]  # by rule, [step, place]
    dynamics: Dynamics | None = None  # in a section
    flow: Floats | None = None  # in 2D, [step, node, axis]

    def read_at(self, nodes: Floats) -> "Extremal":
        """A section's, at these nodes and midway between them."""
        assert self.along is not None and self.dynamics is not None
        middles = (nodes[1:] + nodes[:-1]) / 2
        arrays = {name: _read(each, self.dynamics.along, middles) for name, each in self.dynamics.arrays.items()}
        multipliers = {rule: _read(each, self.along, nodes) for rule, each in self.multipliers.items()}
        state = _read(self.state, self.along, nodes)
        return replace(self, along=nodes, state=state, multipliers=multipliers, dynamics=Dynamics(middles, **arrays))


def _read(values: Floats, along: Floats, places: Floats) -> Floats:
    return np.array([np.interp(places, along, of_a_step) for of_a_step in values])


def thickness_of(problem: Problem) -> float:
    """A section of blocks is one block thick."""
    if isinstance(problem.deposit, BlockDeposit):
        return float(problem.deposit.model.size[1 if problem.mesh.grid.section_axis == "x" else 0])
    return 1.0


def extremal_on_nodes(problem: Problem, profiles: Floats, optimality: Optimality) -> Extremal | None:
    """From the multipliers that the checker fitted, if it had the time."""
    fitted = optimality.multipliers
    if fitted is None:
        return None
    problem = optimality.view or problem
    mesh = problem.mesh
    at_nodes = {rule: each for rule, each in fitted.by_rule.items() if each.shape == profiles.shape}
    multipliers: dict[str, Floats] = {
        rule: each / mesh.area for rule, each in at_nodes.items() if rule != SlopeRule.name
    }
    if not mesh.grid.is_section:
        return Extremal(None, profiles, fitted.prices, multipliers, flow=_flow(problem, fitted.by_rule[SlopeRule.name]))
    dynamics = _dynamics(problem, profiles, optimality, fitted.prices)
    return Extremal(mesh.grid.along, profiles, fitted.prices, multipliers, dynamics)


def _dynamics(problem: Problem, profiles: Floats, optimality: Optimality, prices: Floats) -> Dynamics:
    structure = optimality.structure
    assert structure is not None and optimality.costate is not None
    x = problem.mesh.grid.along
    worth = problem.fields.worth(problem.horizon.discount, prices)
    above = np.einsum("fk,fkn->kn", worth, problem.field_densities.primitive(np.arange(len(x)), profiles))
    switching_function = structure.kappa * optimality.costate
    hamiltonian = switching_function * structure.control - thickness_of(problem) * (above[:, 1:] + above[:, :-1]) / 2
    return Dynamics((x[1:] + x[:-1]) / 2, structure.control, optimality.costate, switching_function, hamiltonian)


def _flow(problem: Problem, of_walls: Floats) -> Floats:
    mesh = problem.mesh
    walls = problem.walls
    flow = np.zeros((len(of_walls), mesh.grid.size, 2))
    step, edge = np.nonzero(of_walls)
    halves = of_walls[step, edge, None] * walls.offsets[walls.direction[edge]] * mesh.grid.spacing / 2
    for end in (walls.deep, walls.shallow):
        np.add.at(flow, (step, end[edge]), halves)
    return flow / mesh.area[:, None]
