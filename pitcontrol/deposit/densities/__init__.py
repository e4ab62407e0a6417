"""Densities as piecewise polynomials in depth, and the error of their fit."""
