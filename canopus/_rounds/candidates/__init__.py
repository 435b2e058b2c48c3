"""Each module proposes ways to route a round. `_rounds/planner.py` lists them."""
