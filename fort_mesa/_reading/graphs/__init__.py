"""Reads users' networks, from files and from Python values."""
