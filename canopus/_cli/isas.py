"""`canopus isas`."""

from argparse import Namespace
from pathlib import Path

from canopus._core.base.errors import CanopusError
from canopus._core.isa.haar import haar_mean
from canopus._core.isa.isa import BUILT_IN, ISA


def run(arguments: Namespace) -> None:
    if arguments.name is not None:
        _show(ISA.load(arguments.name), arguments.plot)
        return
    if arguments.plot is not None:
        raise CanopusError("--plot needs an ISA, as in: canopus isas sqisw --plot sqisw.png")
    print(f"{'name':16}{'SWAP':7}gates and their costs")
    for isa in map(ISA.load, BUILT_IN):
        print(f"{isa.name:16}{isa.swap_cost:<7.4g}{'; '.join(isa._describe())}")


def _show(isa: ISA, plot: str | None) -> None:
    picture = None if plot is None else Path(plot or f"{Path(isa.name).name}-coverage.png")
    if picture is not None:
        from canopus._io.plots.coverage import coverage_figure
        from canopus._io.plots.saving import save

        save(coverage_figure(isa), picture)
    print(": ".join(filter(None, (isa.name, isa.description))))
    print("\n".join(f"  {line}" for line in isa._describe()))
    print(f"SWAP cost: {isa.swap_cost:.5g}\nHaar-mean cost: {haar_mean(isa):.5g}")
    if picture is not None:
        print(f"wrote {picture}")
