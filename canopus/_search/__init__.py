"""Layout and routing. This package sees integers and floats only; `docs/design.md` explains it."""
