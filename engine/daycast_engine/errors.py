"""The one error that the engine raises for input it cannot work with."""


class ModelError(ValueError):
    """Data or settings that a model cannot use. The message names the cause and is fit to show to users."""
