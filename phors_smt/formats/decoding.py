"""From bytes as people save them to the clean text that every reader sees.

Clean text is in NFC, ends its lines in `\\n`, and has no space but ` ` and the tab.
"""

from __future__ import annotations

import codecs
import re
import unicodedata

from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_ACCENTS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a ZIP archive or an office document",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text document",
}
_REPLACEMENTS = {
    **dict.fromkeys("\r\x85\u2028\u2029", "\n"),
    **dict.fromkeys("\v\f\xa0\u1680\u202f\u205f\u3000", " "),
    **dict.fromkeys(map(chr, range(0x2000, 0x200B)), " "),
    **dict.fromkeys("\xad\u200b\u200e\u200f\u2060\ufeff", ""),
}
_SAMPLE = 4096


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding is a guess that could change a name."""
    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(f"the file is {kind}, not plain text")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            try:
                return data.decode(encoding), ()
            except UnicodeDecodeError as error:
                raise InputError(
                    f"the file is marked as {encoding.upper()}, but byte {error.start + 1} is not"
                    " valid in it; save it as UTF-8"
                ) from None
    try:
        return data.decode(_unmarked_encoding(data[:_SAMPLE])), ()
    except UnicodeDecodeError:
        # The five bytes that Windows-1252 leaves out keep their own numbers, as they do on Windows.
        table = "".join(bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256))
        note = "the file is not UTF-8, and was read as Windows-1252"
        return data.decode("latin-1").translate(table), (note,)


def clean(text: str) -> str:
    if "\0" in text:
        raise InputError("the file is binary, not text: it holds a zero byte")
    text = text.replace("\r\n", "\n").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z.
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    if text.isascii():
        return text
    accents = [c for c in set(text) if unicodedata.combining(unicodedata.normalize("NFD", c)[0])]
    if accents and re.search(f"[{''.join(accents)}]{{{MAX_ACCENTS + 1}}}", text):
        raise InputError(f"a letter has more than the limit of {MAX_ACCENTS} accents")
    return unicodedata.normalize("NFC", text)


def _unmarked_encoding(sample: bytes) -> str:
    """Models are mostly ASCII, so wide encodings show as zero bytes in regular places."""
    zeros = [sample[i::4].count(0) for i in range(4)]
    quarter = len(sample) // 4
    if quarter and zeros[1] + zeros[2] > 3 * quarter // 2 and zeros[0] != zeros[3]:
        return "utf-32-le" if zeros[3] > zeros[0] else "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > quarter // 4 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
