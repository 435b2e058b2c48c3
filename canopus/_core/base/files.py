"""Reading files as people save them, and writing files whole or not at all."""

import difflib
import json
import os
import secrets
import shutil
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_FILE_BYTES


def read_stream(stream: BinaryIO, name: str) -> bytes:
    data = bytearray()
    while chunk := stream.read(2**20):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise _too_large(name)
    return bytes(data)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(str(path))
        with path.open("rb") as stream:
            return read_stream(stream, str(path))
    except OSError as error:
        raise CanopusError(f"cannot read {path}: {error.strerror}") from None


def _too_large(name: str) -> CanopusError:
    return CanopusError(f"{name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")


def decode(data: bytes, name: str) -> str:
    """Return the text of UTF-8, UTF-16 or UTF-32 data, with Unix line ends.

    Any other byte becomes U+FFFD, which a comment may hold and the parsers refuse in code.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    if "\0" in text:
        raise CanopusError(f"{name} is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_toml(path: Path, keys: Collection[str], newest_version: int) -> dict[str, Any]:
    try:
        table = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise CanopusError(f"{path} is not valid TOML: {error}") from None
    table = known_keys(table, keys, str(path))
    check_version(table, newest_version, str(path))
    return table


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that no failure leaves it half written."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a terminal cannot be replaced
            return
        destination = path.resolve()
        draft = destination.with_name(f".canopus-{secrets.token_hex(6)}")
        try:
            draft.write_bytes(data)
            if destination.exists():
                shutil.copymode(destination, draft)
            draft.replace(destination)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CanopusError(f"cannot write {path}: {error.strerror}") from None


def check_destination(path: Path) -> None:
    """Before the work, so that a mistyped path does not waste it."""
    try:
        if path.is_dir():
            raise CanopusError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise CanopusError(f"cannot write {path}: there is no folder {path.parent}")
    except OSError as error:
        raise CanopusError(f"cannot write {path}: {error.strerror}") from None


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CanopusError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise CanopusError(f"cannot write in the folder {path}")
    return path


def cache_directory(name: str) -> Path | None:
    """A writable folder for things that can be computed again, or None if there is none."""
    import platformdirs

    root = os.environ.get("CANOPUS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(root or platformdirs.user_cache_dir("canopus")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def known_keys(table: Mapping[str, Any], allowed: Collection[str], place: str) -> dict[str, Any]:
    """`table` with its keys in lower case. A key that is misspelt or repeated is an error."""
    checked: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower()
        if key not in allowed:
            close = difflib.get_close_matches(key, allowed, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"known keys: {', '.join(allowed)}"
            raise CanopusError(f"{place}: unknown key {written!r}; {hint}")
        if key in checked:
            raise CanopusError(f"{place}: the key {key!r} is given twice")
        checked[key] = value
    return checked


def check_version(table: Mapping[str, Any], newest: int, place: str) -> None:
    version = table.get("version", 1)
    if isinstance(version, bool) or not isinstance(version, int | float):
        raise CanopusError(f"{place}: version must be a number, not {version!r}")
    if version not in range(1, newest + 1):
        raise CanopusError(
            f"{place}: format version {version!r} is not known; this release reads up to {newest}"
        )
