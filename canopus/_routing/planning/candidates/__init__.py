"""Each module proposes candidates of one kind. `_routing/planning/planner.py` lists them."""
