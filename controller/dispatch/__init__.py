"""Sharing a target among the turbines: the strategies and the swarm."""
