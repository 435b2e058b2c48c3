"""Steps that change a finished plan. `_planning/planner.py` lists them."""
