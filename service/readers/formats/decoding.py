"""From bytes to clean text."""

import codecs
import re

from service.readers.vocabulary import known_words
from solvers.core.errors import AnswerWarning, InputError, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python's codecs also include transforms such as punycode, in which no file is saved.
_CHARACTER_SETS = ("utf-8", "utf-16", "utf-32", "ascii", "cp", "iso8859", "mac-", "koi8")
_CHARACTER_SETS_OF_ASIA = ("gb", "big5", "euc", "shift_jis")
_USUAL_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_SAMPLE_BYTES = 65_536
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_ESCAPED_TO_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def decode_text(content: bytes, encoding: str | None) -> tuple[str, list[AnswerWarning]]:
    """Return the text, with Unix line ends and without invisible characters."""
    warnings = []
    if named := encoding or _marked_encoding(content):
        text = _decode_as(content, named)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text, guess = _decode_legacy(content)
            message = (
                f"The file is not UTF-8 and was read as {guess}. That can affect names but not "
                "numbers; if a name looks wrong, set `encoding`."
            )
            warnings.append(AnswerWarning(code="encoding_guessed", message=message))
    text = _INVISIBLE.sub("", _TERMINAL_COLOUR.sub("", text))
    return text.replace("\r\n", "\n").replace("\r", "\n"), warnings


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    start = content[:1024]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        name = ""
    if not name.startswith(_CHARACTER_SETS + _CHARACTER_SETS_OF_ASIA):
        raise InputError(
            f"Unknown encoding {quoted(encoding)}. Use a name such as utf-8, cp1252 or shift_jis.",
            "encoding",
        )
    try:
        return content.decode(name)
    except UnicodeError:
        raise InputError(
            f"The file is not valid {name}. Save it again as UTF-8, or set `encoding`.", "encoding"
        ) from None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    as_utf8 = content.decode(errors="ignore")
    stray_bytes = len(content) - len(as_utf8.encode())
    mostly_utf8 = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= stray_bytes
    if mostly_utf8:
        text = content.decode(errors="surrogateescape").translate(_ESCAPED_TO_CP1252)
        return text, "UTF-8 with some cp1252"
    guess = "cp1252"
    # A few accents among digits tell a detector nothing, so it is asked only about whole words.
    if word := _FOREIGN_WORD.search(content):
        from charset_normalizer import from_bytes

        line_start = content.rfind(b"\n", 0, word.start()) + 1
        lines = content[line_start : line_start + _SAMPLE_BYTES].splitlines()
        sample = b"\n".join(line for line in lines if not line.isascii())
        # A detector cannot tell the code pages of East Asia apart in a few words, but headings can.
        known = {page: known_words(sample.decode(page, "replace")) for page in _USUAL_CODE_PAGES}
        if any(known.values()):
            guess = max(known, key=known.__getitem__)
        elif best := from_bytes(sample, cp_isolation=_USUAL_CODE_PAGES).best():
            guess = best.encoding
    return content.decode(guess, "replace"), guess
