"""Reads users' networks, from files and from Python values, into undirected NetworkX graphs.

A file becomes a graph in these steps:

1. options.py parts the file's name from the options after it: contacts.txt:source=2,target=3.
2. file.py opens the file, and tells its format. One that states its own structure goes to
   networkx_formats.py (GraphML, GEXF, GML), pajek.py or matrix_market.py, and is then done.
   Anything else is a table.
3. lines.py splits a text table into a `Listing`: its rows of cells, with the comments set apart.
   A workbook's sheet is in cells already.
4. table.py decides whether the listing is a matrix or an edge list.
5. For a matrix, matrix_table.py parts the names from the numbers, and matrix.py makes the graph.
6. For an edge list, header.py finds the header, if there is one. columns.py describes the values in
   each column, and from that column_choice.py picks the two players and the weight. Then
   edge_list.py checks the names and weights, and makes the graph.

A Python value starts at values.py, and joins at step 4 if it is a table, or at matrix.py.
Every reader returns a `LoadedGraph`, which shared.py defines.

Tables do not say what they hold, so much of this is guessing. Where a guess could be wrong, the
reader warns or refuses, and its message gives the options that settle the matter.

A network is "two-mode" (bipartite) if it has two kinds of players, with links only between them.
"""
