"""Route Cirq's circuits, onto Google's chips or any other device."""

from canopus._core.base.extras import require

require("cirq", "cirq", "cirq_google")

from canopus.cirq._result import RoutingResult  # noqa: E402
from canopus.cirq._route import route  # noqa: E402
from canopus.cirq._transformer import RouteCanopus  # noqa: E402

__all__ = ["RouteCanopus", "RoutingResult", "route"]
