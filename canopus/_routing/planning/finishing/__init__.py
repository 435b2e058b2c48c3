"""Steps that change a finished plan. `_routing/planning/planner.py` lists them."""
