"""The manual's Python examples run, each page as one program, and what it points to exists."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import canopus

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
# What each tutorial's text says of its results.
CLAIMS = {
    "ibm-experiment": 'max(exact) > max(measured["Canopus"]) > max(measured["Qiskit level 3"]) > 8',
    "hubbard": "abs(found - exact).max() < 0.05 and exact[-1, -1] > 0.3",
    "next-gate": "len(ranked) == 3 and all(each.count_low > 0 for each in ranked)",
    "which-code": 'all(all(rates[f"surface:{d}"][:, 2] < rates["bb18"][:, 0]) for d in (3, 5))',
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run_program(path):
    run = subprocess.run([sys.executable, path], cwd=path.parent, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.quality
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_examples_run(page, save):
    run_program(save("example.py", "\n".join(blocks(page, "python"))))


@pytest.mark.quality
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda p: p.stem)
def test_a_tutorial_draws_its_plot_and_finds_what_it_says(page, save, tmp_path):
    run_program(
        save("tutorial.py", "\n".join([*blocks(page, "python"), f"assert {CLAIMS[page.stem]}"]))
    )
    (plot,) = tmp_path.glob("*.png")
    assert f"images/tutorial-{plot.name}" in page.read_text("utf-8")


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda p: p.stem)
def test_a_tutorial_has_one_install_command_with_known_extras(page):
    (command,) = (block for block in blocks(page, "sh") if "pip install" in block)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = re.search(r'"\.\[(.*)\]"', command)[1].split(",")
    assert set(extras) <= set(project["optional-dependencies"])


@pytest.mark.parametrize("page", PAGES + TUTORIALS, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_design_names_every_package_and_only_files_that_exist():
    text = (ROOT / "docs/design.md").read_text("utf-8")
    packages = [path.parent.name for path in ROOT.glob("canopus/*/__init__.py")]
    assert [name for name in packages if f"`{name}`" not in text] == []
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", text)
    assert len(paths) > 50
    assert [
        p for p in paths if not (ROOT / "canopus" / p).exists() and not (ROOT / p).exists()
    ] == []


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


def test_a_wheel_gets_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = (path.parent.relative_to(ROOT) for path in ROOT.glob("canopus/**/*.py"))
    assert set(listed) == {".".join(each.parts) for each in folders} | {"canopus.isas"}
