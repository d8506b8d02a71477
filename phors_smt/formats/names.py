"""Names that a writer can print, valid in every reader and distinct, and names in a note."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

from phors_smt.base.diagnostics import quote

_LONGEST = 100


class Names:
    """Hands out each name once."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._next_suffix = dict.fromkeys(reserved, 2)

    def fresh(self, wanted: str) -> str:
        name = wanted
        while name in self._next_suffix:
            name = f"{wanted}_{self._next_suffix[wanted]}"
            self._next_suffix[wanted] += 1
        self._next_suffix[name] = 2
        return name

    def capitalised(self, wanted: str) -> str:
        """A name like `wanted` that starts with a capital."""
        word = _word(wanted[:1].upper() + wanted[1:_LONGEST])
        return self.fresh(word if word[:1].isupper() else f"N{word}")

    def small(self, wanted: str) -> str:
        """A name like `wanted` that starts with a small letter."""
        word = _word(wanted[:1].lower() + wanted[1:_LONGEST])
        return self.fresh(word if word[:1].islower() else f"x{word}")


def some(names: Sequence[str]) -> str:
    """The first few names, for a note."""
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(map(quote, names[:3])) + more


def _word(text: str) -> str:
    """`text` with `_` for each character that a name cannot hold."""
    if text.isascii() and text.isidentifier():
        return text
    return "".join(c if _is_plain(c) else "_" for c in unicodedata.normalize("NFKC", text))


def _is_plain(character: str) -> bool:
    return character in "0123456789'" or (character.isalpha() and character not in "λΩ")
