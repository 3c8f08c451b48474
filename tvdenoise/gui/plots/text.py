"""Keeps what users type from being read as markup."""

import html


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is. Qt would guess whether it is HTML."""
    return "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())
