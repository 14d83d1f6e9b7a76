"""From the bytes of a text file to UTF-8."""

from __future__ import annotations

import codecs
import re

from priorcast.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western Windows, DOS and Mac, then Central European Windows. Statistical detectors often miss
# these when a file has only a few accents, so each is judged by where its letters stand.
_SIGNS = (
    r"(?<![a-zA-Z])[€£¿¡«“‘µ±§½¼¾×]|[€£ºª°»”®™²³…](?![a-z])|’(?=s\b)"
    r"|(?<![a-zA-Z])[–—·](?![a-zA-Z])|(?<![a-zA-Z])\xa0|\xa0(?![a-zA-Z])|ß"
)
_VOWEL = "[aeiouyáéíóúýěůąę]"


def _letters(small: str, misplaced: str) -> re.Pattern[str]:
    """A pattern for a code page's accented letters, except where they are `misplaced`."""
    cased = rf"(?<![A-Z]{{2}})[{small}]|(?<![a-z])[{small.upper()}]"
    return re.compile(rf"(?!(?i:{misplaced}))(?:{cased})|{_SIGNS}")


_WESTERN = _letters(
    "áéíóúñüçàèìòùâêîôûäöëïãõåæø",
    rf"è{_VOWEL}|(?<=[aeoáí])è|\bè\S|[ìù]\w|ø[iíáé]|(?<=[aeiouáí])ø|ñ(?!{_VOWEL})|ê[kbdgł]|êcz",
)
_CENTRAL = _letters(
    "áéíóúýäöüôâîčćďěęłľńňřšśşťţůźžżąăőű",
    rf"(?<!{_VOWEL})(?<=\w)[čćřňď](?!{_VOWEL})|ń{_VOWEL}|[ăő][eo]|(?<={_VOWEL})[ěů]",
)
_USUAL = {"cp1252": _WESTERN, "cp850": _WESTERN, "mac-roman": _WESTERN, "cp1250": _CENTRAL}
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]  # have zero bytes
_EXAMINED = 200_000


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark, and the encoding that it had."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = encoding or marked or _unicode(data, name) or _legacy(data, name)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode()
        except LookupError:
            raise InputError(
                f"Unknown --encoding {encoding!r}; give one such as utf-8, utf-16 or cp1252."
            ) from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: the text is not valid {encoding}. Name its encoding with "
                "--encoding, or save the file again as UTF-8."
            ) from None
    data = data.rstrip(b"\x1a")  # the end-of-file mark of DOS
    if b"\0" in data:
        raise InputError(
            f"{name} is damaged, or is not text, a workbook or Parquet: it holds zero bytes. "
            "Export it again as CSV, or name its encoding with --encoding."
        )
    return data, encoding


def _unicode(data: bytes, name: str) -> str | None:
    """The form of Unicode in a file with no byte-order mark; None if it has a code page."""
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) / 5 and min(even, odd) < max(even, odd) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii() or b"\0" in data:
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        text = data.decode(errors="replace")
        wrong = text.count("\ufffd")
        right = len(text) - len(text.encode("ascii", "ignore")) - wrong
        if right < wrong:
            return None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: the file mixes UTF-8 with another encoding. Save it again as "
            "UTF-8, or choose one with --encoding."
        ) from None
    return "utf-8"


def _legacy(data: bytes, name: str) -> str:
    """The likeliest code page. Any but a clear Windows-1252 comes with a warning."""
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_EXAMINED]
    shares = {encoding: _usual_share(lines, encoding) for encoding in _USUAL}
    if not re.search(rb"[\x80-\xa5]", lines):  # where DOS and Mac keep their small letters
        shares = {"cp1252": 0.0, "cp1250": 0.0} | shares
    best = max(shares, key=shares.__getitem__)
    alike = lines.decode("cp1250", "replace") == lines.decode("cp1252", "replace")
    if best == "cp1252" and shares[best] >= 0.9 and (alike or shares["cp1250"] < shares[best]):
        return best
    if shares[best] < 0.9:
        from charset_normalizer import from_bytes

        if (match := from_bytes(lines, cp_exclusion=_WIDE).best()) is None:
            raise InputError(
                f"{name} is not text in any encoding that could be recognised. Name it with "
                "--encoding, or save the file as UTF-8 CSV."
            )
        best = "cp1252" if shares["cp1252"] >= 0.6 else match.encoding
    warn(f"{name} is not Unicode, and {best} is a guess. If names look wrong, set --encoding.")
    return best


def _usual_share(data: bytes, encoding: str) -> float:
    """The share of the non-ASCII characters that stand where its languages have them."""
    text = data.decode(encoding, errors="replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    # A run of accents is another alphabet, seen through the wrong code page. Czech has "příští".
    run = r"(?<![a-zA-Z])[^\0-\x7f\xa0]{4,}" if encoding == "cp1250" else r"[^\0-\x7f\xa0]{3,}"
    return len(_USUAL[encoding].findall(re.sub(run, "?", text))) / max(foreign, 1)
