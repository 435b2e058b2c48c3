"""Commands whose JSON output is pinned in `json_keys.json`. They run in the folder `files`."""

STUDY = "--circuits toffoli.qasm --devices chain --effort fast --workers 1"
TIMED_STUDY = (
    "explore --circuits toffoli.qasm --isas cx,timed_isa.toml --devices timed_device.json"
    " --effort fast --workers 1"
)
SEVERAL_CODES = (
    "qec --code surface:3 hx.csv,hz.csv --device grid:6x6 --basis both --p 0.01 --shots 100"
    " --effort fast --workers 1"
)
COMMANDS = [
    "route --effort fast",
    "route toffoli.qasm",
    "route triangle.stim",
    "requp program.hfq --code code.toml --cores 1,2",
    f"suggest --candidate iswap {STUDY}",
    f"break-even iswap {STUDY}",
    "qec --code surface:3 --device grid:6x6 --p 0.01 --shots 100 --effort fast --workers 1",
    "route toffoli.qasm --compare",
    "route memory.stim --device grid:5x5 --effort fast",
    "route memory.stim --device grid:5x5 --effort fast --adapt",
    "route toffoli.qasm --device timed_device.json --isa timed_isa.toml --compare",
    SEVERAL_CODES,
]


def keys_of(value, path=""):
    if isinstance(value, dict):
        inner = (keys_of(item, f"{path}/{key}") for key, item in value.items())
    else:
        inner = (keys_of(item, path) for item in (value if isinstance(value, list) else ()))
    return {path}.union(*inner)
