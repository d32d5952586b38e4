"""The parts of an HTML page. Every text is escaped here, and nowhere else."""

from collections.abc import Iterable, Sequence
from html import escape

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2730; max-width: 66rem; margin: 2rem auto }
html { padding: 0 1rem }
h1, h3, td, p { overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #c5ced6 }
p { max-width: 50rem }
img { width: 100% }
table { border-collapse: collapse; margin: .8rem 0; font-size: 14px }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e3e8ec; text-align: left; vertical-align: top }
th { vertical-align: bottom }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
.warning { color: #a32012; font-weight: 600 }
summary { cursor: pointer }
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n{heading(title, 1)}\n"
        + "\n".join(parts)
        + "\n</html>\n"
    )


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(text: str, *, warning: bool = False) -> str:
    return f'<p class="warning">{escape(text)}</p>' if warning else f"<p>{escape(text)}</p>"


def picture(url: str, description: str) -> str:
    return f'<img src="{escape(url)}" alt="{escape(description)}">'


def folded(summary: str, markup: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{markup}</details>"


def grid(titles: Sequence[str], rows: Iterable[Sequence[str]], texts: Sequence[int] = (0,)) -> str:
    """`texts`: the columns that hold no numbers."""
    kinds = ["" if k in texts else ' class="number"' for k in range(len(titles))]

    def line(tag: str, cells: Sequence[str]) -> str:
        marked = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(marked)}</tr>\n"

    return f"<table><thead>{line('th', titles)}</thead>{''.join(line('td', row) for row in rows)}</table>"
