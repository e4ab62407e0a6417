"""A tighter proof, where the first one mixes a deep pit with none."""
