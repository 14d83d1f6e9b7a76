"""Keeping text in a CSV file from running as a formula when a spreadsheet opens it.

A leading apostrophe does that. Text that already has apostrophes before such a sign gets one more,
so that reading can always take exactly one away.
"""

from __future__ import annotations

import re

# A lone sign, a run of dashes and a signed number are not formulas.
_FORMULA = re.compile(r"'*\s*(?![+-]?[\d.]+(?:[eE][+-]?\d+)?\Z|-+\Z)[=+@-].", re.DOTALL)


def escaped(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescaped(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
