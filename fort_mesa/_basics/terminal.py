"""Text that survives every shell, and the old code pages of Windows."""

import codecs
import os
import re
import shlex
import sys
import unicodedata

SPELL_OUT = "fort-mesa"  # an error handler for encodings
_PLAIN = {"−": "-", "–": "-", "×": "x", "±": "+/-", "≈": "~", "≥": ">=", "≤": "<=", "→": "->"}
_PLAIN |= {"’": "'", "·": "*", "π": "pi", "γ": "gamma", "φ": "phi", "Δ": "Delta", "√": "sqrt"}


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _PLAIN.get(letter) or bare or ascii(letter)[1:-1], error.start + 1


codecs.register_error(SPELL_OUT, _spelt_out)


def encodable(text: str) -> str:
    """So that `print` cannot fail on it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def quoted(word: str) -> str:
    """In double quotes wherever they mean the same to every shell. cmd.exe keeps single ones."""
    if shlex.quote(word) == word:
        return word
    if os.name == "nt" or not re.search(r'["$`!\\]', word):
        return '"' + word.replace('"', '""') + '"'
    return shlex.quote(word)
