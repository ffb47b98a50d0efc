"""Plays the games on arrays, with compiled code. Nothing here knows of Mesa.

`engine.py` is the way in. It chooses between the hand-tuned kernels for the paper's player
(`kernels.py`, `lanes.py`) and a program that `compiler/` generates from the classes' methods.
"""
