"""The beam search over SWAPs, on integers and floats alone; `docs/design.md` explains it."""
