"""Take an epidemic from data to a decision: fit, check, forecast and control a compartmental model.

The public names are listed in `__init__.pyi`. Each loads on first use, so `episwarm --help` needs no numerical library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
