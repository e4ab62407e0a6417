"""What `refine` adds to its finest plan."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pitcontrol.continuous.convergence import Convergence


class SolvedMesh(NamedTuple):
    nodes: tuple[int, ...]  # along each axis
    objective: float
    seconds: float
    status: str


@dataclass(frozen=True, eq=False)
class Refinement:
    meshes: list[SolvedMesh]
    convergence: Convergence
    stop: str | None = None  # why there are fewer meshes than were asked for

    @property
    def warnings(self) -> list[str | None]:
        return [self.stop, self.convergence.doubt]

    def to_dict(self) -> dict[str, Any]:
        """Nodes are as `solver.nodes` takes them."""
        meshes = [
            mesh._asdict() | {"nodes": mesh.nodes[0] if len(mesh.nodes) == 1 else list(mesh.nodes)}
            for mesh in self.meshes
        ]
        order, extrapolated, error, _ = self.convergence
        return {"meshes": meshes, "order": order, "extrapolated": extrapolated, "error": error}
