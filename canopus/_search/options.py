"""The choices that a caller has in the search."""

from typing import NamedTuple

EFFORTS = ("fast", "default", "best")
OBJECTIVES = ("balanced", "count", "depth")
PLACEMENTS = ("center", "size-aware")
LINK_SETTINGS = ("basic", "focus", "tradeoff")


class Options(NamedTuple):
    effort: str = "default"
    objective: str = "balanced"
    seed: int = 0
    absorb: bool = True
    commute: bool = True
