"""Turn the bytes of a text file into UTF-8."""

import codecs
import math
import re
from itertools import islice

import charset_normalizer

from fairlib import InputError
from fairplan.cells.remarks import Doubt, Remarks, counted, option

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([-\w.]+)""")
# What spreadsheets save in. Left free, the detector picks rare code pages for a few names.
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "gb18030", "cp932", "cp949"]
_OTHER_SCRIPTS += ["big5"]
# The detector cannot tell Latin code pages apart by a few names, but a word keeps to the accents
# of one language. The commonest page comes first.
_WESTERN = "àâçèéêëîïôùûüœ äöüßé áéíñóúüª àáâãçéêíóôõúº àèéìíïòóùç åäöæøé áæðéíóöúýþ äöõüšž"
_CENTRAL = "ąćęłńóśźż áäčďéěíĺľňóôřšťúůýž áéíóöőúüű ăâîşţ čćđšž äöüß"
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": "âçğıİîöşûü",
    "cp1257": "āčēģīķļņšūž ąčęėįšųūž äöõüšž",
    "iso8859_2": _CENTRAL,
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_FOREIGN_CELL = re.compile(rb'[^,;|"\t\r\n\x80-\xff]{0,40}[\x80-\xff][^,;"\t\r\n]{0,80}')
# Half-width kana, or Hangul run together with Chinese characters.
_MISREAD = re.compile("[ｦ-ﾟ]|[가-힣][一-鿿]|[一-鿿][가-힣]")
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f\xa0’–—€]{2,}")


def to_utf8(data: bytes, encoding: str | None, remarks: Remarks) -> bytes:
    """Return `data` as UTF-8 with no byte-order mark and no NUL.

    A byte-order mark settles the encoding, then the user, then XML's declaration, then a guess.
    """
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _declared(data, remarks) or _unicode(data)
    if encoding is None:
        data, encoding = _detected(data, remarks)
    try:
        text = data.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(f"Unknown encoding {encoding!r}. Give one like 'cp1252'.") from None
    except UnicodeError as error:
        raise InputError(
            f"The file is not {encoding} text throughout ({error}). "
            f"Save it as UTF-8, or name its encoding with {option('encoding')}."
        ) from None
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 8:
        raise InputError("The file is neither text nor a workbook. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff").replace("\0", "").encode()


def _declared(data: bytes, remarks: Remarks) -> str | None:
    """Return the code page that XML declares. A declared UTF is left for the bytes to confirm."""
    declared = _DECLARATION.match(data)
    if not declared or (encoding := declared[1].decode()).lower().startswith("utf"):
        return None
    try:
        data.decode(encoding)
    except (LookupError, UnicodeError):
        return None
    if not data.isascii() and _unicode(data):  # as when an editor has saved it anew
        _doubt(_foreign_cells(data), [encoding, "utf-8"], remarks)
    return encoding


def _unicode(data: bytes) -> str | None:
    for encoding, high_bytes in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _detected(data: bytes, remarks: Remarks) -> tuple[bytes, str]:
    """Return the data, mended if it is UTF-8 but for stray bytes, and its encoding."""
    text = data.decode(errors="surrogateescape")
    stray = len(data) - len(text.encode(errors="ignore"))
    if 4 * stray < len(data) - len(text):
        remarks.warnings.append(
            f"The file is UTF-8 but for {counted(stray, 'stray byte')}, read as cp1252."
        )
        as_western = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        return text.translate(as_western).encode(), "utf-8"
    cells = _foreign_cells(data)
    sample = b"\n".join(cells)
    pages = sorted(_ALPHABETS, key=lambda page: _misspelt(sample, page))
    is_latin = _misspelt(sample, pages[0]) < 0.25 and not re.search(rb"[\x80-\xff]{5}", sample)
    if not is_latin and re.search(rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]", sample):
        matches = charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS)
        likely_first = sorted(matches, key=lambda match: bool(_MISREAD.search(str(match))))
        pages = [match.encoding for match in likely_first] + pages
    _doubt(cells, pages, remarks)
    return data, pages[0]


def _foreign_cells(data: bytes) -> list[bytes]:
    lines = islice((line for line in data.splitlines() if not line.isascii()), 5_000)
    return list(dict.fromkeys(cell for line in lines for cell in _FOREIGN_CELL.findall(line)))


def _misspelt(sample: bytes, page: str) -> float:
    """Return the share of accented words that no language of a code page could have."""
    try:
        found = _WORD.findall(sample.decode(page))
    except UnicodeError:
        return math.inf
    bare = (word.lstrip("‘“„«¿¡•").rstrip("”“»…") for word in found)
    words = {word for word in bare if not word.isascii()}
    alphabets = [set(letters + letters.upper()) for letters in _ALPHABETS[page].split()]

    def fits(word: str) -> bool:
        accents = {letter for letter in word if not letter.isascii()}
        is_cased = word.isupper() or not any(map(str.isupper, accents.intersection(word[1:])))
        is_latin = not accents.issuperset(word)
        return is_cased and is_latin and any(accents <= alphabet for alphabet in alphabets)

    return sum(not fits(word) for word in words) / max(len(words), 1)


def _doubt(cells: list[bytes], pages: list[str], remarks: Remarks) -> None:
    """Show a name as the first of `pages` reads it: one that the next would read otherwise."""
    page, rival = pages[:2]
    readings = [[cell.decode(own, "replace").strip() for own in (page, rival)] for cell in cells]
    read, other = next((pair for pair in readings if pair[0] != pair[1]), readings[0])
    rival = f", perhaps to {rival} for {other!r}" if other != read and "\ufffd" not in other else ""
    remarks.doubt(
        Doubt.SPELLING,
        f"Read as {page}, the file has {read!r}; if that is wrong, "
        f"set {option('encoding')}{rival}.",
    )
