"""A symbol for each id. SBML keeps k1 and k_1 apart, and reserves no word."""

import re
from collections.abc import Iterable
from itertools import count

import sympy as sp

from symfish.notation.names import name_key, split_name
from symfish.readers.functions import CALLS

_RESERVED = {"t", "pi", "diff", *CALLS}


class Names:
    """An id is its own symbol where model text could spell it so, and otherwise gets the nearest free name."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.symbols: dict[str, sp.Symbol] = {}
        self._keys = set(map(name_key, _RESERVED))
        ids = list(ids)
        for name in ids:
            if self.is_free(name):
                self.symbols[name] = self.new(name)
        self._keys.update(map(name_key, ids))
        self.renamed = {name: self.new(name) for name in ids if name not in self.symbols}
        self.symbols |= self.renamed

    def is_free(self, name: str) -> bool:
        return name[0].isalpha() and name_key(name) not in self._keys

    def new(self, wanted: str) -> sp.Symbol:
        name = re.sub(r"^(?=\d|$)", "x", wanted.lstrip("_"))
        stem = f"{name}_" if not split_name(name)[1] else name if "_" in name else "_".join(split_name(name))
        endings = (letter * n for n in count(1) for letter in "abcdefghijklmnopqrstuvwxyz")
        while not self.is_free(name):
            name = stem + next(endings)
        self._keys.add(name_key(name))
        return sp.Symbol(name)
