"""Matplotlib's usual font, in a form that is quick to embed.

For each PDF, fontTools parses DejaVu Sans's tables of mathematics, ligatures and marks, which takes longer
than drawing the figure. A copy without them has the same letters, and keeps the older table of kerning pairs.
"""

import os
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager

_FAMILY = "DejaVu Sans for episwarm"
_SLOW_TABLES = ("GDEF", "GPOS", "GSUB", "MATH")
_ALL_OF_UNICODE = (3, 10)  # a character map's platform and encoding
_FAMILY_NAMES = (1, 16)  # in a font's table of names


def quick_font() -> Any:
    """The settings that choose it. There are none if the user has chosen another font, or no copy can be kept."""
    usual = Path(font_manager.findfont(font_manager.FontProperties())).name == "DejaVuSans.ttf"
    return {"font.family": [_FAMILY, *matplotlib.rcParams["font.family"][1:]]} if usual and _installed() else {}


@cache
def _installed() -> bool:
    try:
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            copy = Path(matplotlib.get_cachedir(), f"episwarm-{matplotlib.__version__}-{name}")
            if not copy.exists():
                _write_copy(Path(matplotlib.get_data_path(), "fonts", "ttf", name), copy)
            font_manager.fontManager.addfont(copy)
    except (OSError, RuntimeError):
        return False
    return True


def _write_copy(original: Path, copy: Path) -> None:
    ttlib: Any = import_module("fontTools.ttLib")
    with ttlib.TTFont(original, recalcTimestamp=False) as font, tempfile.TemporaryDirectory(dir=copy.parent) as scratch:
        for table in filter(font.has_key, _SLOW_TABLES):
            del font[table]
        font["cmap"].tables = [font["cmap"].getcmap(*_ALL_OF_UNICODE)]  # The other maps repeat it.
        for record in font["name"].names:
            if record.nameID in _FAMILY_NAMES:
                record.string = _FAMILY
        font.save(Path(scratch, copy.name))
        os.replace(Path(scratch, copy.name), copy)  # Another process may be reading it.
