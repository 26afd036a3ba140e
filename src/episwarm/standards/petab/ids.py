"""What the ids in a problem's tables stand for."""

import math
from collections.abc import Mapping

from episwarm.errors import InputError, suggest
from episwarm.model.graph import TIME, Expr, const, symbol
from episwarm.standards.network import Network
from episwarm.standards.petab.files import Row
from episwarm.standards.petab.formulas import parse_formula


class Ids:
    def __init__(self, net: Network, mapping: list[Row]) -> None:
        self._net = net
        self._aliases = {row["petabEntityId"]: row["modelEntityId"] for row in mapping if row["modelEntityId"]}

    def name(self, identifier: str) -> str:
        """Its name in the study."""
        return self._net.names.of(self._aliases.get(identifier, identifier))

    def is_known(self, identifier: str) -> bool:
        return (name := self.name(identifier)) in self._net.start or name in self._net.reactions

    def formula(self, text: str, local: Mapping[str, Expr] | None = None) -> Expr:
        return parse_formula(text, lambda identifier: (local or {}).get(identifier) or self._meaning(identifier))

    def _meaning(self, identifier: str) -> Expr:
        if self.is_known(identifier):
            return symbol(self.name(identifier))
        if identifier in ("time", "t"):
            return TIME
        if identifier == "pi":
            return const(math.pi)
        hint = suggest(identifier, self._net.start)
        raise InputError(f"'{identifier}' is neither in the model nor in the parameter table. {hint}")
