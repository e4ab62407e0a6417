"""The ground, from drawings, rasters and surveys."""
