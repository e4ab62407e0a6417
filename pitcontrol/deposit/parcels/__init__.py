"""The rock in parcels, each of which can go to a destination of its own."""
