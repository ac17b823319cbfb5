"""From bytes to text with plain line ends."""

import codecs
import re
from itertools import islice

from covcore.data.reading.notes import Notes, quoted
from covcore.data.reading.numbers import with_plain_digits
from covcore.data.reading.source import EXPORT_ADVICE
from covcore.errors import CovcoreError

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_SAMPLE = 4096
_ACCENTED = r"\w{0,20}[^\x00-\x7f]\w{0,20}"
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(r'\s*(<(\?xml|!doctype|html|table)|\{\s*"|\[\s*\{)', re.IGNORECASE)


def decode(content: bytes | str, encoding: str | None, notes: Notes) -> tuple[str, str | None]:
    """The text, and the encoding that gave it (None for what was text already)."""
    if isinstance(content, str):
        text, encoding = content.encode(errors="replace").decode(), None
    elif encoding := encoding or _marked(content):
        text = _decode_as(content, encoding)
    else:
        try:
            text, encoding = content.decode(), "utf-8"
        except UnicodeDecodeError:
            text, encoding = _guessed(content, notes)
    # Joined files have a byte-order mark inside, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if control := _CONTROL.search(text, 0, _SAMPLE):
        line = text.count("\n", 0, control.start()) + 1
        raise CovcoreError(
            f"Line {line} has the control character {ord(control[0])}, so the file is damaged, is not text, "
            f"or has another encoding. {EXPORT_ADVICE}"
        )
    if _MARKUP.match(text):
        raise CovcoreError(f"The file is a web page, XML or JSON, which can't be read as a table. {EXPORT_ADVICE}")
    text = with_plain_digits(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def choose_encoding(content: bytes, encoding: str | None, notes: Notes) -> str:
    """The encoding for the text of a file that is not in the encoding that it states."""
    if encoding:
        _decode_as(b"text", encoding)
        return encoding
    text = content.decode(errors="replace")
    chosen = "utf-8" if _is_mostly_utf8(text) else _code_page(content)
    if "\ufffd" in text:
        example = re.search(
            r".{0,20}\ufffd.{0,20}" if chosen == "utf-8" else _ACCENTED, content.decode(chosen, "replace")
        )
        notes.warn(
            f"Some text is not in the encoding that the file states, so it was read as {chosen}. "
            f"If {quoted(example[0]) if example else 'a label'} looks wrong, choose another encoding."
        )
    return chosen


def _is_mostly_utf8(text: str) -> bool:
    broken = text.count("\ufffd")
    return not broken or len(text) - len(text.encode("ascii", "ignore")) > 4 * broken


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise CovcoreError(
            f"Line {line} is not valid {encoding}. Choose another encoding, or save the file again as UTF-8."
        ) from None
    except (LookupError, ValueError):
        raise CovcoreError(f"There is no text encoding {quoted(encoding)}. Try utf-8, utf-16 or cp1252.") from None


def _guessed(content: bytes, notes: Notes) -> tuple[str, str]:
    text = content.decode(errors="replace")
    if _is_mostly_utf8(text):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        notes.warn(f"Line {line} has a byte that is not UTF-8, shown as \ufffd. Check it, or choose another encoding.")
        return text, "utf-8"
    encoding = _code_page(content)
    text = content.decode(encoding, errors="replace")
    example = re.search(_ACCENTED, text[:100_000])
    notes.warn(
        f"The file is not UTF-8 and doesn't state its encoding, so it was read as {encoding}. "
        f"If {quoted(example[0]) if example else 'a label'} looks wrong, choose another encoding."
    )
    return text, encoding


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about a language, and would drown the few letters that do.
    runs = re.finditer(rb"[\x80-\xff][\x40-\xff]{0,80}", content)
    words = b" ".join(dict.fromkeys(_whole_word(content, run) for run in islice(runs, 2000)))
    # Accents come one or two at a time, whereas other scripts fill whole words.
    is_latin = re.search(rb"[\x80-\xff]{4}|[\x81-\x9f].[\x81-\x9f].[\x81-\x9f]", words) is None
    matches = from_bytes(words, cp_isolation=_LATIN if is_latin else _LATIN + _OTHER_SCRIPTS)
    best = matches.best()
    # A few accents fit many code pages equally well, and the Western one is by far the most common.
    if best is None or (
        is_latin and any(_LATIN[0] in m.could_be_from_charset for m in matches if m.chaos <= best.chaos)
    ):
        return _LATIN[0]
    return best.encoding


def _whole_word(content: bytes, run: re.Match[bytes]) -> bytes:
    before = content[max(0, run.start() - 20) : run.start()]
    return re.split(rb"[^A-Za-z]", before)[-1] + run[0]
