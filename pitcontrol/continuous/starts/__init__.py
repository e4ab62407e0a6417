"""Global starts for IPOPT."""
