"""What an OpenAPI document lets a program send."""

_LIMITS = {"minimum": -1, "exclusiveMinimum": -1, "minItems": -1, "minLength": -1}
_LIMITS |= {"maximum": 1, "exclusiveMaximum": 1, "maxItems": 1, "maxLength": 1}


def operations(document):
    """By method and path."""
    return {
        (method.upper(), path): own for path, methods in document["paths"].items() for method, own in methods.items()
    }


def inputs(document, operation):
    """Each parameter and each field of the JSON body, by its place, as its schema with `required` true or false."""
    found = {
        (own["in"], own["name"]): own["schema"] | {"required": own.get("required", False)}
        for own in operation.get("parameters", ())
    }
    if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
        found |= _fields(document, body["schema"], ("body",))
    return found


def _fields(document, schema, place):
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    found = _fields(document, schema["items"], place) if "items" in schema else {}
    for name, field in schema.get("properties", {}).items():
        found[*place, name] = field | {"required": name in schema.get("required", ())}
        found |= _fields(document, field, (*place, name))
    return found


def narrowings(old, new):
    """Each way in which the document `new` refuses a request that `old` allowed, or renames its generated client."""
    present = operations(new)
    for route, operation in operations(old).items():
        if route not in present:
            yield f"{route} is gone"
            continue
        if present[route]["operationId"] != operation["operationId"]:
            yield f"{route} has another operationId"
        before, now = inputs(old, operation), inputs(new, present[route])
        yield from (f"{route}: {place} is gone" for place in before.keys() - now.keys())
        for place, schema in now.items():
            # A new field may have required fields of its own, since no old program sends it.
            reachable = len(place) == 2 or place[:-1] in before
            if schema["required"] and reachable and not before.get(place, {}).get("required"):
                yield f"{route}: {place} has become required"
            if place in before:
                yield from (f"{route}: {place} has a narrower {word}" for word in _narrower(before[place], schema))


def _narrower(old, new):
    if "enum" in old and "enum" in new and not set(old["enum"]) <= set(new["enum"]):
        yield "enum"
    for word, outward in _LIMITS.items():
        if word in new and (word not in old or outward * new[word] < outward * old[word]):
            yield word
