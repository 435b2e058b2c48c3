"""A journal must not resume from results that other code made."""

from pathlib import Path

import pytest

from canopus._io.jobs import fingerprint

SOURCES = sorted((Path(__file__).parents[3] / "canopus").rglob("*.py"))


@pytest.fixture
def afresh():
    return fingerprint.code_fingerprint.__wrapped__


def test_the_code_fingerprint_takes_in_every_source_file(afresh, monkeypatch):
    monkeypatch.setattr(fingerprint, "fingerprint", lambda *parts: parts)
    parts = set(afresh())
    assert {"_core", "_routing", "_verify", "qec"} <= {source.parent.name for source in SOURCES}
    assert [source for source in SOURCES if source.read_text("utf-8") not in parts] == []


def test_an_edit_deep_in_the_package_changes_it(afresh, monkeypatch, tmp_path):
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    source = tmp_path / "a/b/c.py"
    source.parent.mkdir(parents=True)
    source.write_text("x = 1")
    before = afresh()
    source.write_text("x = 2")
    assert afresh() != before
