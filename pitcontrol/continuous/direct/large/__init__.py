"""The direct method on a whole deposit: a first-order ascent brings the plan to rest, and IPOPT finishes it."""
