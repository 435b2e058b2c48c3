"""The results of finished jobs, a file each, so that an interruption loses none."""

import json
from pathlib import Path
from typing import Any

from canopus._core.base.files import make_folder, write_whole

_VERSION = 1  # of an entry's format


class Journal:
    """Finished jobs' results by key, in the output folder. Without one, it keeps nothing."""

    def __init__(self, output: Path | None) -> None:
        self._folder = None if output is None else make_folder(make_folder(output) / ".finished")

    def read(self, key: str) -> Any:
        """Return a stored result; None if its entry is missing, damaged or from a later release."""
        if self._folder is None:
            return None
        try:
            entry = json.loads((self._folder / f"{key}.json").read_bytes())
            return entry["result"] if entry["version"] == _VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, key: str, result: object) -> None:
        if self._folder is not None:
            entry = json.dumps({"version": _VERSION, "result": result})
            write_whole(self._folder / f"{key}.json", entry.encode())
