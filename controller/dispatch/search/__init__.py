"""The particle swarm and its local refinement, compiled with numba."""
