"""The search for layouts, on integers and floats alone."""
