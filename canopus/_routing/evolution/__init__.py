"""Time evolution whose terms may be reordered: orders for one step, and the whole product."""
