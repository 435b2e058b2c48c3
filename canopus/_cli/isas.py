"""`canopus isas`."""

from argparse import Namespace

from canopus._isa.isa import BUILT_IN, ISA


def run(_: Namespace) -> None:
    print(f"{'name':16}{'SWAP':7}gates and their costs")
    for isa in map(ISA.load, BUILT_IN):
        print(f"{isa.name:16}{isa.swap_cost:<7.4g}{'; '.join(isa._describe())}")
