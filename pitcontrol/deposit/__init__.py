"""The rock: block models, formulas, the ground and the mesh."""
