import configparser
import sys


def test_shortcut_starts_this_installation_and_can_be_removed(wsi, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/my tools/100%/python")
    assert wsi("shortcut").status == 0
    entry = configparser.RawConfigParser()
    entry.read(tmp_path / "applications" / "wsi-workbench.desktop")
    assert entry["Desktop Entry"]["Exec"] == '"/my tools/100%%/python" -P -m workbench %F'
    assert next(tmp_path.rglob(entry["Desktop Entry"]["Icon"] + ".svg")).stat().st_size
    wsi("shortcut", "--remove")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
