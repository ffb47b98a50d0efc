"""Reads users' files and values, knowing nothing of the model.

From bytes to values:

- files.py unpacks a file and decodes its text.
- rows.py splits text into rows of cells, and workbook.py does the same for an .xlsx sheet.
- table_file.py finds the header of a table with named columns, and table_totals.py drops its sums.
- cells.py reads the number or truth value in one cell.

The package graphs reads networks, and payoff_input.py reads the four payoffs of a game.
formula.py reads the arithmetic that can stand for a payoff in a sweep.

Most errors have no subject ("is a workbook, not text"), as the caller puts the file's name first.
"""
