"""What a model declares that it uses, beside demand, exposure and stock-outs.

A forecaster lists the inputs in an attribute, such as `uses = ("covariates", "groups")`. A job
warns when it is given one that is not listed. A model without the attribute may use any.
"""

from __future__ import annotations

from collections.abc import Collection

from priorcast.errors import PluginError

OPTION_OF = {
    "covariates": "covariates",
    "groups": "group",
    "holidays": "holidays",
    "events": "events",
}
"""Each input that can be declared, with the reading option that gives it."""


def inputs_used(*models: object) -> tuple[str, ...]:
    """The inputs that any of the models may use."""
    used: set[str] = set()
    for model in models:
        declared = getattr(model, "uses", OPTION_OF)
        if not (isinstance(declared, Collection) and all(x in OPTION_OF for x in declared)):
            raise PluginError(
                f"The model declares uses = {declared!r}; give a tuple of some of "
                f"{', '.join(map(repr, OPTION_OF))}."
            )
        used.update(declared)
    return tuple(name for name in OPTION_OF if name in used)
