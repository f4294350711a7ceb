"""Bytes to text, however the file was saved."""

import codecs
import re

import charset_normalizer

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp932", "cp949", "gb18030"]


def _legacy_encoding(data: bytes) -> str:
    """Western text has its accents one or two at a time, and then Windows' code page is by far the likeliest."""
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:2_000_000])[:2000]
    runs = sum(bool(re.search(rb"[\x80-\xff]{3}", word)) for word in words)
    if 2 * runs <= len(words):
        return "cp1252"
    best = charset_normalizer.from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), ""
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return data.decode(encoding, errors="replace"), ""
    text = data.decode("utf-8", errors="replace")
    faults = text.count("\ufffd")
    if not faults or len(text) - len(text.encode("ascii", errors="ignore")) > 3 * faults:  # UTF-8, but for a stray byte
        return text.lstrip("\ufeff"), ""
    encoding = _legacy_encoding(data)
    return data.decode(encoding, errors="replace"), encoding
