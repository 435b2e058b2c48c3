"""Which gates are worth calibrating, for these programs on this topology?"""

from canopus._core.base.extras import require

require("explore", "distributed", "matplotlib")

from canopus.explore._break_even import BreakEven, break_even  # noqa: E402
from canopus.explore._cases import Row  # noqa: E402
from canopus.explore._suggest import Suggestion, suggest  # noqa: E402
from canopus.explore._sweep import sweep  # noqa: E402

__all__ = ["BreakEven", "Row", "Suggestion", "break_even", "suggest", "sweep"]
