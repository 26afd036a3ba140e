"""The optimizers by name, with their settings and default effort."""

from collections.abc import Mapping
from importlib import import_module

from episwarm.errors import InputError, suggest
from episwarm.optimizers.names import OPTIMIZERS
from episwarm.optimizers.settings import Settings, read_settings
from episwarm.optimizers.swarm import Swarm

SWARMS: dict[str, Swarm] = {
    name: import_module(f"episwarm.optimizers.{name.replace('-', '_')}").SWARM for name in OPTIMIZERS[1:]
}


def settings_of(optimizer: str, given: Mapping[str, object]) -> Settings:
    """An optimizer's settings, with the given values in place of the defaults."""
    if optimizer not in OPTIMIZERS:
        raise InputError(f"There is no optimizer '{optimizer}'. {suggest(str(optimizer), OPTIMIZERS)}")
    return read_settings(SWARMS[optimizer].settings if optimizer in SWARMS else Settings, optimizer, given)


def check_settings(optimizer: str, settings: Mapping[str, object]) -> None:
    """Raise InputError for an unknown optimizer, an unknown setting, or a value out of range."""
    settings_of(optimizer, settings)
