"""The bookkeeping behind `FortModel` and `Player`, which lets both look like plain Mesa.

- `world` holds the parts below for one model, and chooses between the engine and Python.
- `roster` knows who is there, and `mirror` keeps their attributes in step with compiled code.
- `scheduler` deals a step's turns in Python, `games` plays them, and `totals` adds them up.
- `space` keeps Mesa's cells (`cells`, `watched_dict`) in step with the engine's neighbour arrays.
- `recorder` and `group_means` feed the DataCollector, and `current_setting` feeds the theory.
- `array_backed` and `subclassing` are the base classes of `Player` and `FortModel`.
- `compat` evens out the versions of Mesa.
"""
