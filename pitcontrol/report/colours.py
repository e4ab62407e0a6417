"""The colours that the figures and the page's 3D view share."""

_PUSHBACKS = ("#d55e00", "#e69f00", "#009e73", "#56b4e9", "#0072b2", "#cc79a7", "#8c6d31", "#7b5ea7", "#8fbf4d")


def pushback_colours(count: int) -> list[str]:
    """The first six are Okabe and Ito's, which colour-blind readers can tell apart."""
    return [_PUSHBACKS[place % len(_PUSHBACKS)] for place in range(count)]
