"""Each module proposes ways to route a round. `qec/_rounds/planner.py` lists them."""
