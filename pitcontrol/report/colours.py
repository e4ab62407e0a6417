"""The colours that the figures and the page's 3D view share."""

_PUSHBACKS = ("#d55e00", "#e69f00", "#009e73", "#56b4e9", "#0072b2", "#cc79a7", "#8c6d31", "#7b5ea7", "#8fbf4d")
_DESTINATIONS = ("#0072b2", "#9aa7b1", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8c6d31")


def pushback_colours(count: int) -> list[str]:
    """The first six are Okabe and Ito's, which colour-blind readers can tell apart."""
    return [_PUSHBACKS[place % len(_PUSHBACKS)] for place in range(count)]


def destination_colours(count: int) -> list[str]:
    return [_DESTINATIONS[place % len(_DESTINATIONS)] for place in range(count)]
