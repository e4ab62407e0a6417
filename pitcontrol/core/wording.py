"""Numbers in messages."""


def in_full(amount: float) -> str:
    """With thousands separators, and at least eight digits, so that a small breach of a limit shows."""
    return f"{amount:,.0f}" if 1e7 <= abs(amount) < 1e15 else f"{amount:,.8g}"
