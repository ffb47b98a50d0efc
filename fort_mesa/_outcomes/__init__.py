"""Lists every outcome of one turn, by playing it with a generator that takes every branch."""
