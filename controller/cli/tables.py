"""Tables of figures in the terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Column, Table


def print_table(headers: Iterable[str], rows: Iterable[Iterable[str]], title: str = "") -> None:
    """The first column is text and the rest are figures. No cell is read as markup, or cut short."""
    console = Console(markup=False, emoji=False, highlight=False)
    columns = (
        Column(header, justify="right" if index else "left", overflow="fold")
        for index, header in enumerate(headers)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    if not console.is_terminal:
        console.width = 200
    if title:
        console.print(title, style="bold")
    console.print(table)
