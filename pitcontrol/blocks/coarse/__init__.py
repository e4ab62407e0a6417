"""From coarse to fine: a large mine is first planned in larger blocks."""
