"""Sentences as a notebook's output. They are plain text, with `code` and **bold**."""

import html
import re


def paragraph(text: str) -> dict[str, str]:
    """A display bundle in which nothing is taken for HTML or for mathematics."""
    marked = re.sub(r"`(.+?)`", r"<code>\1</code>", html.escape(text, quote=False))
    marked = re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", marked)
    shown = f'<p class="tex2jax_ignore mathjax_ignore" style="margin: 0.3em 0">{marked}</p>'
    return {"text/html": shown, "text/plain": text}


def boxed(text: str, colour: str) -> dict[str, str]:
    """A paragraph with a coloured bar at its left."""
    look = f"border-left: 4px solid {colour}; padding: 0.2em 0.8em"
    shown = f'<div style="{look}">{paragraph(text)["text/html"]}</div>'
    return {"text/html": shown, "text/plain": text}
