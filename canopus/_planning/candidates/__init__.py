"""Each module proposes candidates of one kind. `_planning/planner.py` lists them."""
