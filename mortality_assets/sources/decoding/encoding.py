"""From bytes in any encoding to UTF-8 with Unix line ends."""

import codecs
import re

from mortality_assets.errors import InputError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
"""Stands for text in an unknown code page. A column that holds it is refused if a source reads it."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western words have an accent here and there. Other scripts fill whole words with bytes above 127.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xff]){2}|[\x81\x8d\x8f\x90\x9d]")


def to_utf8(name: str, data: bytes) -> bytes:
    """The same text in UTF-8, without a byte-order mark. Refuses what is not text."""
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InputError(name, f"its {encoding.upper()} text is damaged or cut off ({error.reason})") from error
    _refuse_binary(name, data)
    if not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _from_code_page(data).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[0:16:2], data[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if odd and all(odd) and not any(even) else None


def _refuse_binary(name: str, data: bytes) -> None:
    kind = next((kind for magic, kind in _OTHER_FORMATS.items() if data.startswith(magic)), None)
    if kind or data[257:262] == b"ustar":
        raise InputError(
            name, f"it is {kind or 'a tar archive'}. Import CSV, text, JSON or Excel files, plain or in gzip or zip"
        )
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(name, "it holds a NUL byte, so it is damaged or is not a text file", line=line)


def _from_code_page(data: bytes) -> str:
    """Reads as Windows-1252 the bytes that are not UTF-8, unless they are plainly of another script."""
    text = data.decode(errors="surrogateescape")
    foreign = "\n".join(re.findall("(?m)^.*[\udc80-\udcff].*$", text)).encode(errors="surrogateescape")
    if _OTHER_SCRIPT.search(foreign):
        return data.decode("ascii", errors="replace")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252"), text)
