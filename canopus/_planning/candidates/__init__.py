"""Each module proposes candidates of one kind. `contest.py` lists them."""
