"""Prepares text so that it survives every shell, and the old code pages of Windows."""

import codecs
import os
import re
import shlex
import sys
import unicodedata

# The name of an error handler for encodings, as in text.encode("ascii", SPELL_OUT).
SPELL_OUT = "fort-mesa"

_ASCII_SPELLINGS = {
    "−": "-",
    "–": "-",
    "×": "x",
    "±": "+/-",
    "≈": "~",
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "’": "'",
    "·": "*",
    "π": "pi",
    "γ": "gamma",
    "φ": "phi",
    "Δ": "Delta",
    "√": "sqrt",
}
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`!\\]')  # to a POSIX shell, as the $ in "$HOME"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Return ASCII for the character that an encoding lacks, and the position to go on from.

    A symbol gets its usual spelling, a letter loses its accent, and anything else is escaped.
    """
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    escaped = ascii(character)[1:-1]
    return _ASCII_SPELLINGS.get(character) or unaccented or escaped, error.start + 1


codecs.register_error(SPELL_OUT, _spell_out)


def encodable(text: str) -> str:
    """Return the text with whatever stdout cannot encode spelt out, so that `print` cannot fail."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def quoted(word: str) -> str:
    """Return the word as one argument of a shell command, in quotes if it needs them.

    Double quotes are used wherever they mean the same to every shell, because cmd.exe takes single
    ones for part of the word.
    """
    if shlex.quote(word) == word:
        return word
    if os.name == "nt" or not _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return '"' + word.replace('"', '""') + '"'
    return shlex.quote(word)
