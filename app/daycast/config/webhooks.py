"""How a webhook is declared."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from daycast.sources.remote.variables import web_address
from daycast_engine.units import MeasureName


class WebhookConfig(BaseModel):
    """A `[webhooks.NAME]` table. No `models` means all of them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    url: Annotated[str, AfterValidator(web_address)]
    secret_env: Annotated[str, Field(pattern=r"^[A-Z_][A-Z0-9_]*$")]
    threshold: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    models: list[str] = []
    measure: MeasureName | None = None
    """That of the estimates and of `threshold`, for the models that have measures; by default each model's."""
    enabled: bool = True
