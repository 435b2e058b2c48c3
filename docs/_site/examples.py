"""A Griffe extension that shows the doctests in docstrings as code."""

import re
from typing import Any

import griffe

# Griffe takes "Example:" for a note in Markdown, where ">>>" starts a quotation.
_HEADING = re.compile(r"^Example:$", re.MULTILINE)


class Examples(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.name.startswith("__"):
            obj.docstring = None  # which keeps special methods out of the reference
        elif obj.docstring is not None:
            obj.docstring.value = _HEADING.sub("Examples:", obj.docstring.value)
