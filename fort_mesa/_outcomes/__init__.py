"""Lists every outcome of one turn, by playing it with a generator that takes every branch.

The theory uses this to derive its equations from the methods of any player class.
"""
