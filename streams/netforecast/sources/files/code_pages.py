"""Tells the Windows code page of text that is not Unicode.

Nearly any bytes decode in any of them, so one counts only if the words that come out could be words.
"""

import re
import unicodedata
from contextlib import suppress

# The letters beyond ASCII of the languages that each Latin code page serves.
_ALPHABETS = {
    "cp1252": ("äöüßéë", "àâæçèéêëîïôùûüÿœ", "áéíñóúüºª", "áàâãçéêíóôõúüºª", "àèéìíòóùúïç", "åäæöøéü", "šžäöõü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıîöşûüi\u0307",),  # noqa: RUF001
}
_SCRIPTS = {
    "cp1251": ("CYRILLIC",),
    "cp1253": ("GREEK",),
    "cp1255": ("HEBREW",),
    "cp1256": ("ARABIC",),
    "cp874": ("THAI",),
    "cp932": ("CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC"),
    "cp949": ("HANGUL",),
    "gb18030": ("CJK",),
    "cp950": ("CJK",),
}
_SIGNS = "\u00a0\u2013\u2014\u2018\u2019“”„«»€®™©°½¼¾\u00d7\u00b4…•·"
_WORD = re.compile(rf"[^\x00-@\[-`{{-\x7f{_SIGNS}]+")
_UTF8 = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80")
_UNIT = re.compile(r"[£¥¢§±]|µ[a-zA-Z]{0,2}|[kcdm]?m[²³]|(?:ft|in)[²³]")


def code_page(sample: bytes) -> str | None:
    """The likeliest one, if any is likely."""
    partly_utf8 = _UTF8.search(sample)
    if _reads_as_words(sample, "cp1252"):
        return None if partly_utf8 else "cp1252"
    likely = [page for page in (*_ALPHABETS, *_SCRIPTS) if _reads_as_words(sample, page)]
    if not likely:
        # Made-up names mix the letters of several languages.
        words = foreign_words(sample.decode("cp1252", "replace"))
        latin = all(word.isalpha() and re.search("[A-Za-z]", word) for word in words)
        return "cp1252" if latin and not partly_utf8 else None
    if len(likely) == 1:
        return likely[0]
    from charset_normalizer import from_bytes  # Slow to import.

    best = from_bytes(sample, cp_isolation=likely).best()
    return best.encoding if best and best.coherence > 0.2 else None


def foreign_words(text: str) -> list[str]:
    """The distinct words that are not plain ASCII."""
    return [word for word in dict.fromkeys(_WORD.findall(text)) if not word.isascii()]


def _reads_as_words(sample: bytes, page: str) -> bool:
    with suppress(UnicodeDecodeError):
        words = foreign_words(sample.decode(page))
        return sum(_could_be_word(word, page) for word in words) >= 0.9 * len(words)
    return False


def _could_be_word(word: str, page: str) -> bool:
    if _UNIT.fullmatch(word):
        return True
    if page in _SCRIPTS:
        in_script = all(unicodedata.name(letter, "").startswith(_SCRIPTS[page]) for letter in word)
        return in_script and word in (word.lower(), word.upper(), word.title())
    letters = [letter for letter in word.lower() if not letter.isascii()]
    has_plain_letters = len(letters) < len(word) or len(word) <= 3
    return has_plain_letters and any(set(letters) <= set(alphabet) for alphabet in _ALPHABETS[page])
