"""Bytes to text, however the file was saved."""

import codecs

import charset_normalizer

_LEGACY = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "shift_jis", "gb18030"]


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), ""
    head = data[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return data.decode(encoding, errors="replace"), ""
    try:
        return data.decode("utf-8").lstrip("\ufeff"), ""
    except UnicodeDecodeError as error:
        sample = data[max(0, error.start - 1000) : error.start + 100_000]
    # Western code pages cannot be told apart from a few letters. Windows' is by far the likeliest, if it fits.
    matches = charset_normalizer.from_bytes(sample, cp_isolation=_LEGACY)
    best = matches.best()
    western = best is None or any("cp1252" in match.could_be_from_charset for match in matches)
    encoding = "cp1252" if western or best is None else best.encoding
    return data.decode(encoding, errors="replace"), encoding
