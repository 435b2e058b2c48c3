"""Running a command, and reporting how it ended. Nothing heavy is imported until a command runs."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from canopus._cli.parser import parser
from canopus._core.base.errors import CanopusError, VerificationError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _say(kind: str, message: object) -> None:
    print(f"canopus: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # its code page may lack a user's letters
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            arguments = parser().parse_args(argv)
            import_module(f"canopus._cli.{arguments.command.replace('-', '_')}").run(arguments)
            sys.stdout.flush()
    except VerificationError as error:
        _say("error", f"the routed circuit failed verification, a fault in Canopus: {error}")
        return 1
    except CanopusError as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _drop_output()
        return 141
    except OSError as error:  # our own files raise `CanopusError`
        place = error.filename or ("standard output" if error.errno in _FULL else "the system")
        _say("error", f"{place}: {error.strerror or error}")
        _drop_output()
        return 2
    return 0


def _drop_output() -> None:
    """Python would try to flush it again on exit."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
