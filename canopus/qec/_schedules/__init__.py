"""The order in which a CSS code's checks meet their qubits, where any two qubits can meet.

`hooks.py` finds the orders in which a fault on an ancilla harms least, and `layers.py` finds the
fewest layers that keep to them.
"""
