"""The base of everything that the API sends or accepts as JSON."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Body(BaseModel):
    """The strings under its fields are their descriptions in the OpenAPI document."""

    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


def example(**fields: Any) -> ConfigDict:
    """A body's configuration, with an example for the OpenAPI document."""
    return ConfigDict(json_schema_extra={"examples": [fields]})
