"""The bookkeeping behind `FortModel` and `Player`."""
