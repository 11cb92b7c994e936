"""Prints, as JSON, the names that `daycast.notebook` exports and the parameters of each call."""

import inspect
import json

from daycast import notebook


def parameters(call):
    return [
        {
            "name": own.name,
            "by_position": own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD),
            "by_name": own.kind in (own.KEYWORD_ONLY, own.POSITIONAL_OR_KEYWORD),
            "required": own.default is own.empty and own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD),
        }
        for own in inspect.signature(call).parameters.values()
    ]


calls = {name: getattr(notebook, name) for name in notebook.__all__}
calls |= {f"Fitted.{name}": getattr(notebook.Fitted, name) for name in dir(notebook.Fitted) if name[0] != "_"}
print(json.dumps({name: parameters(call) if inspect.isfunction(call) else [] for name, call in calls.items()}))
