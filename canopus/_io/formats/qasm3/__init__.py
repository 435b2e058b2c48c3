"""Reading OpenQASM 3.

The reference parser gives a syntax tree (`syntax.py`). An interpreter runs it, and lists what the
circuit will hold while it counts that against the limits (`interpreter.py`). Only then is the
circuit built (`listing.py`).
"""
