"""The primitives Γ and Ē as the NLP sees them, with the jumps of their densities smoothed.

A density that jumps by J at the depth z puts a kink in its primitive. Smoothing over a half-width ε adds

    J·ε·s²/4,    s = max(1 − |Q − z|/ε, 0),

which turns the jump into a ramp from z − ε to z + ε, and changes nothing farther off. ε is a parameter of the NLP,
so the one program serves a smoothed solve and, with ε = 0, an exact one.
"""

import casadi as ca

from pitcontrol.continuous.direct.smooth_pieces import SmoothPieces
from pitcontrol.continuous.direct.symbolic import Derivatives, Expression, constant

_TINY = 1e-300  # in a divisor, so that ε = 0 gives 0 and not NaN


def smoothed(terms: Derivatives, pieces: SmoothPieces, depth: Expression, half_width: Expression) -> Derivatives:
    """Depths and the half-width are in units of the depth range."""
    if not pieces.has_jumps:
        return terms
    past_the_jump = ca.vec(depth[pieces.variable.tolist()]) - constant(pieces.depth / pieces.depth_scale)
    correction = _for_a_unit_jump(past_the_jump, half_width)
    jumps = constant(pieces.jumps)
    return Derivatives(*(sharp + ca.mtimes(jumps, extra) for sharp, extra in zip(terms, correction, strict=True)))


def _for_a_unit_jump(past_the_jump: Expression, half_width: Expression) -> Derivatives:
    share = ca.fmax(half_width - ca.fabs(past_the_jump), 0) / ca.fmax(half_width, _TINY)
    side = 1 - 2 * (past_the_jump >= 0)  # +1 above the jump, and −1 under it
    return Derivatives(half_width * share**2 / 4, side * share / 2, (share > 0) / ca.fmax(2 * half_width, _TINY))
