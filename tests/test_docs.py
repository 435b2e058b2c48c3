"""The manual's Python examples run, each page as one program, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import canopus

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_examples_run(page, save, tmp_path):
    program = save("example.py", "\n".join(blocks(page, "python")))
    run = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_example_files_load(save):
    page = ROOT / "docs/formats.md"
    isa = canopus.ISA.load(save("isa.toml", blocks(page, "toml")[0]))
    assert isa.swap_cost == 2.5  # two B gates build anything
    assert canopus.Device.load(save("device.json", blocks(page, "json")[0])).num_qubits == 3


def test_ci_runs_the_readmes_test_command():
    (command,) = (
        line for b in blocks(PAGES[0], "sh") for line in b.splitlines() if "pytest" in line
    )
    assert command in (ROOT / ".ci/run").read_text()
