"""Routing one cell of a periodic code, so that every cell makes the same move at the same time.

A tile or bicycle code repeats a cell of four qubits: an X check, a Z check and two data qubits.
`labels.py` and `periodic.py` find that cell in the code's graph. `axes.py` lays the code's
translations on the grid, `search.py` finds a `Schedule` of moves, and `walk.py` plays it on every
cell. `edges.py` serves the edges of a patch, and `placement.py`
 puts the result on a device.
"""
