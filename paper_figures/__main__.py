"""Compute the papers' figures and tables with Canopus, beside the published values."""

import argparse
import sys
from pathlib import Path

from canopus import CanopusError
from canopus._core.base.extras import require
from canopus._core.base.files import make_folder, write_whole

_PARTS = ["chamber", "coverage", "qft", "fidelity", "qldpc", "overheads", "ablation", "latency"]
_PARTS += ["chipmunq", "squash"]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m paper_figures", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(_PARTS)} (all)")
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, default="figures")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, and effort fast")
    parser.add_argument("--circuits", metavar="DIR", help="in place of the built-in families")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    return parser


def _draw(arguments: argparse.Namespace) -> None:
    require("benchmarks", "distributed", "matplotlib", "qiskit_aer", "qiskit_ibm_runtime")
    from paper_figures import chipmunq, fidelity, geometry, latency, overheads, qft, qldpc, squash

    makers = {
        "chamber": geometry.chamber,
        "coverage": geometry.coverage,
        "qft": qft.qft_study,
        "fidelity": fidelity.fidelity,
        "qldpc": qldpc.qldpc,
        "overheads": overheads.overheads,
        "ablation": overheads.ablation,
        "latency": latency.latency,
        "chipmunq": chipmunq.chipmunq,
        "squash": squash.squash,
    }
    if arguments.circuits and not Path(arguments.circuits).exists():
        raise CanopusError(f"there is no folder {arguments.circuits}")
    make_folder(arguments.output)
    sections = ["# The papers' figures, computed with Canopus" + " (quick mode)" * arguments.quick]
    for part in arguments.parts or _PARTS:
        print(part, flush=True)
        sections.append(makers[part](arguments))
    write_whole(arguments.output / "index.md", ("\n\n".join(sections) + "\n").encode())
    print(f"wrote {arguments.output / 'index.md'}")


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if unknown := [part for part in arguments.parts if part not in _PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(_PARTS)}")
    try:
        _draw(arguments)
    except CanopusError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
