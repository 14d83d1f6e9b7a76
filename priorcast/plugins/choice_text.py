"""A model or a metric written as text, with its parameters: NAME:KEY=VALUE:KEY=VALUE."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

from priorcast.errors import InputError

BLEND = "blend:"


def parse_choice(text: str) -> tuple[str, dict[str, Any]]:
    name, *pairs = (part.strip() for part in text.split(":"))
    params = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(
                f"{text!r} cannot be read; write a name, as in ses, ses:alpha=0.3 or tuned:ses."
            )
        params[key] = _value(value)
    return name, params


def _value(text: str) -> Any:
    """JSON, a number such as inf, or else the text itself."""
    with suppress(ValueError):
        return json.loads(text.lower().replace("none", "null"))
    with suppress(ValueError):
        return float(text)
    return text
