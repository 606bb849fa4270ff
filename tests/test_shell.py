from types import SimpleNamespace

import pytest

from annika.runtime import shell


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\data\run-1.raw", r"C:\data\run-1.raw"),
        ("R&D.raw", '"R&D.raw"'),
        ("two words.raw", '"two words.raw"'),
        ("linker=[DSS,BS3]", '"linker=[DSS,BS3]"'),
        ("a&b\\", '"a&b\\\\"'),
    ],
)
def test_windows_gets_quotes_around_whatever_its_terminal_would_act_on(word, typed, monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    assert shell.command_line(["annika", word]) == f"annika {typed}"
