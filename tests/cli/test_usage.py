import pytest
from support import command

from episwarm.cli import COMMANDS


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in ("example", "reproduce", "schema")])
def test_a_missing_argument_is_named(name, capsys):
    """Typer before 0.18 passes None for it, with Click 8.3 or later."""
    status, _, errors = command(capsys, name)
    assert status == 2
    assert "Missing argument" in errors
