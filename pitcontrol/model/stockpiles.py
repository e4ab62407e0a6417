"""Stockpiles, and how they mix. Nothing here depends on the kind of plan.

Step k adds a_k to a pile, and reclaims the share s_k of all that it held at the end of the step before:

    reclaimed   r_k = s_k·h_{k−1}
    held        h_k = h_{k−1} − r_k + a_k

A pile is perfectly mixed, so this holds alike for tonnes, value, metal and use. For given shares it is linear: of what
step j adds, step k > j reclaims the part s_k·Π_{j<i<k} (1 − s_i). A plan's reclaiming is `reclaimed_share[pile, step]`.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.settings.tables import Settings


@dataclass(frozen=True)
class Stockpile:
    name: str
    place: int  # among the destinations, where piles come after the others
    feeds: int  # the place of the destination that it feeds
    rehandle: float  # per tonne reclaimed
    capacity: float  # in tonnes, at each step's end; inf where there is none


def stockpiles_of(settings: Settings) -> tuple[Stockpile, ...]:
    place = settings.destination_names.index
    return tuple(
        Stockpile(
            name, place(name), place(pile.feeds), pile.rehandle, np.inf if pile.capacity is None else pile.capacity
        )
        for name, pile in settings.stockpile.items()
    )


def reclaimed_and_held(added: Floats, share: Floats) -> tuple[Floats, Floats]:
    """r and h, shaped like `added` [..., step]. The shares [..., step] are broadcast against it."""
    reclaimed = np.zeros(added.shape)
    held = np.array(added, float)
    for step in range(1, added.shape[-1]):
        reclaimed[..., step] = share[..., step] * held[..., step - 1]
        held[..., step] += held[..., step - 1] - reclaimed[..., step]
    return reclaimed, held


def passage(share: Floats) -> tuple[Floats, Floats]:
    """[step j, step k], for one pile: the parts of what j adds that k reclaims, and that are held at the end of k."""
    return reclaimed_and_held(np.eye(len(share)), share)


def shares_of(added: Floats, reclaimed: Floats) -> Floats:
    """The shares [..., step] that reclaim these tonnes, or as many of them as there are."""
    share = np.zeros(added.shape)
    held = np.zeros(added.shape[:-1])
    for step in range(added.shape[-1]):
        taken = np.clip(reclaimed[..., step], 0, held)
        share[..., step] = taken / np.where(held > 0, held, 1)
        held = held - taken + added[..., step]
    return share
