"""Plays many runs of one setting, for ensembles and for the cases of a sweep.

A `Recipe` says what to run, a `Runner` plays it for some seeds, and `ensemble.py` spreads the
seeds over threads and puts the results together.
"""
