"""Writes tables, links and lists in Markdown."""

import re


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def link(title):
    return f"[{title}](#{re.sub(r'[^a-z0-9_ -]', '', title.lower()).replace(' ', '-')})"


def listed(words, last="and"):
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def code(text):
    return f"`{text}`"
