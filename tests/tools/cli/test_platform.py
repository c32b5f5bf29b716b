import sys

import pytest

from boge_tools.cli.main import main


@pytest.mark.parametrize("command", ["serve", "process"])
def test_windows_is_refused_plainly(monkeypatch, capsys, command):
    monkeypatch.setattr(sys, "argv", ["boge", command, "--config", "boge.toml"])
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr("boge_tools.cli.main.sys", type("sys", (), vars(sys) | {"platform": "win32"}))
        main()
    assert ended.value.code == 2
    assert f"boge {command} does not run on Windows" in capsys.readouterr().err
