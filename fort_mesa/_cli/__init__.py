"""This package is the `fort-mesa` command line, built with Typer.

`app.py` is the entry point, and each command has a file of its name. They share `options.py`,
`output.py` and `ensemble_report.py`. A command's docstring is its help text.

Commands import the heavy layers (Mesa, Numba, pandas, Matplotlib) only when they run, so that
`--help` and complaints about options come quickly.
"""
