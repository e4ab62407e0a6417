"""The upper bound where rock is routed: `relaxation` looks for good prices, and `proof` holds at any."""
