"""Text in any encoding to UTF-8."""

import codecs
import re

from . import provenance
from .options import flag, notify
from .text import quoted

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "cp949", "cp950", "gb18030", "koi8_r", "mac_roman", "cp850"]
_SAMPLE_BYTES = 2**16


def to_utf8(content: bytes | str, encoding: str | None) -> bytes:
    """The same text in UTF-8, with no byte-order mark and with plain line ends."""
    if isinstance(content, bytes):
        encoding = encoding or _marked_encoding(content)
        if encoding is None:
            _refuse_binary(content)
        if encoding is not None or not content.isascii():
            content = _decode(content, encoding) if encoding else _decode_unmarked(content)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return None


def _refuse_binary(data: bytes) -> None:
    start = data[:4096]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", start))
    if controls > 2 + len(start) / 50 or start.count(0) > len(start) / 2 or start.startswith(b"%PDF"):
        raise ValueError(
            "The file is not a table: it is neither text (CSV, TSV), Excel, Parquet, SPSS, Stata nor SAS."
        )


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} has the byte 0x{data[error.start]:02x}, which is not valid in {encoding}. "
            f"Correct it, or name the file's encoding, as in {flag('encoding', 'cp1252')}."
        ) from None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line_start = data.rfind(b"\n", 0, error.start) + 1
        sample = data[max(0, line_start - _SAMPLE_BYTES) : line_start + _SAMPLE_BYTES]
    words = list(dict.fromkeys(word for word in re.split(rb'[\s,;"]', sample) if not word.isascii()))
    invalid = [word for word in words if "\ufffd" in word.decode(errors="replace")]
    if len(invalid) <= len(words) / 2:
        return _decode(data, "utf-8")  # UTF-8 with stray bytes: any code page would garble the rest
    encoding = "cp1252" if _looks_western(words) else _guess_code_page(b" ".join(words))
    text = _decode(data, encoding)
    provenance.current().options["encoding"] = encoding
    examples = quoted([word.decode(encoding, errors="replace") for word in words[:3]])
    notify(
        f"The file is not UTF-8 and was read as {encoding}, giving {examples}. "
        f"If that is wrong, name its encoding, as in {flag('encoding', 'cp1250')}."
    )
    return text


def _looks_western(words: list[bytes]) -> bool:
    """Accents sprinkled among ASCII letters. Statistical detection is unreliable on so few of them."""
    text = b" ".join(words).decode("cp1252", errors="replace")
    return not re.search(r"\ufffd|[^\x00-\x7f]{3}|[a-z][¹³¥£¿ŽŸ‡][a-z]", text)


def _guess_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "utf-8"
