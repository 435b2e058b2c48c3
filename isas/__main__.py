"""Regenerate the polytopes of the built-in ISAs: `python -m canopus.isas`."""

from canopus._core.isa import polytopes
from canopus._core.isa.isa import BUILT_IN_FOLDER
from canopus._core.isa.toml_format import read_isa_file

if __name__ == "__main__":
    for source in sorted(BUILT_IN_FOLDER.glob("*.toml")):
        _, _, gates = read_isa_file(source)
        regions = polytopes.compute(gates)
        polytopes.write(polytopes.stored_beside(source), gates, regions)
        print(f"{source.stem}: {len(regions)} regions")
