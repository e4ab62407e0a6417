"""The further files that `--export` asks for."""
