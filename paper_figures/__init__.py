"""The figures and tables of "Qubit Mapping and Routing tailored to Advanced Quantum ISAs: Not as
Costly as You Think", computed again with Canopus. Run `python -m paper_figures --help`.
"""
