"""A label without what case, spacing, width or a final full stop add."""

import re
import unicodedata

_WIDE = re.compile("[\uff00-\uffef]+")
_NEEDLESS_SPACE = re.compile(r"(?<!\d) | (?!\d)")


def tidied(text: str) -> str:
    """`text` without what spacing, width and a final full stop add."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _WIDE.sub(lambda m: unicodedata.normalize("NFKC", m[0]), text))
    bare = _NEEDLESS_SPACE.sub("", " ".join(text.split()))
    return bare.removesuffix(".").removesuffix("\N{IDEOGRAPHIC FULL STOP}") or bare


def folded(text: str) -> str:
    return tidied(text).casefold()
