"""Commands that print what a model says."""


def show() -> None:
    """Print a model's latest estimates and their news."""


def diagnose() -> None:
    """Print a model's parameters and the tests on its innovations."""
