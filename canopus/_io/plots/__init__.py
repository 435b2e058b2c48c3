"""Pictures. They use Matplotlib's figures directly, so no screen or global state is involved."""

from canopus._core.base.extras import require

require("plot", "matplotlib")
