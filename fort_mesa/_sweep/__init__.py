"""This package runs sweeps: many settings (the cases), each several times, into one table.

One sweep flows through the files in this order, driven by `sweep.py`:

1. Input. `sweep()` takes a grid from Python. The command line reads one with `experiment_file.py`
   and `axis_text.py`. `columns.py` knows which names a grid may use, and reads their values.
2. `cases.py` expands the grid into cases. If payoffs are given as formulas, `variables.py` finds
   the names in them, and `formulas.py` works them out for each case.
3. `plan.py` checks every case before any run starts. From `identity.py` it derives each run's
   seed, and the experiment id by which stored work is recognised.
4. `store.py` loads the runs that an earlier call finished, from the results file and the journal.
   If users' code is involved, `replay.py` repeats a few to see that it still does the same.
5. `tasks.py` cuts the remaining runs into tasks, and runs and measures them. `backend.py` submits
   the tasks to threads, an executor or Dask. `pickling.py` packs them for other processes.
6. `store.py` takes in each task's results, and saves them at once through `journal.py`.
7. `table.py` builds the table, with the names in `result_columns.py` and the types of
   `typed_columns.py`. `results_file.py` writes it (a CSV by `results_csv.py`), and the journal is
   deleted.

Afterwards `summary.py` reduces such a table to one row for each case, and `case_columns.py` finds
the columns that tell the cases apart.

A run is known throughout by its row in the table: case number × runs per case + replica number.
"""
