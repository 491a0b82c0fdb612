"""JSON as people type it: with comments, trailing commas, single quotes or bare keys."""

import json
import re
from typing import Any

from mapfit.base.decoding import as_typed
from mapfit.base.errors import InputError

_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*")|(?://|%|#).*|/\*(?s:.*?)\*/')


def parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_distinct)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        problem = error
    import yaml

    # What is left after the comments is YAML, which allows the rest. Its values stay text.
    plain = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", as_typed(text))
    try:
        if "*" not in plain:  # an alias can make a small file unfold without end
            return _from_node(yaml.compose(re.sub(r":(?=\S)", ": ", plain), yaml.BaseLoader))
    except (yaml.YAMLError, RecursionError):
        pass
    raise InputError(f"it is not valid JSON: {problem}")


def _from_node(node: Any) -> Any:
    if node is None or isinstance(node.value, str):
        return node and node.value
    if node.id == "mapping":
        return _distinct([(str(key.value), _from_node(value)) for key, value in node.value])
    return [_from_node(item) for item in node.value]


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = [key for key, _ in pairs]
        raise InputError(
            f"the key {next(key for key in keys if keys.count(key) > 1)!r} is repeated"
        )
    return found
