"""Translates the methods of player classes into functions over arrays, for Numba."""
