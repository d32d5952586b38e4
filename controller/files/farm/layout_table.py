"""A layout from a table: an owner's own list, or a register's export."""

from collections import Counter

from controller.errors import InputError
from controller.files.farm import coordinates
from controller.files.farm.layout import MOST_TURBINES, Layout, LayoutFile, numbered
from controller.files.tables.numbers import is_number
from controller.files.tables.table import Cells, Column, Table, open_table
from controller.files.text import did_you_mean, quoted

_NAME = (
    *("name", "turbine", "turbine name", "turbine id", "title", "label", "wtg", "wtg id", "wtg name"),
    *("wt", "wt id", "id", "turbine number", "turbine no", "asset", "asset id", "asset name"),
)
_REGISTER_NAME = (
    *("anzeige-name der einheit", "name der einheit", "NameStromerzeugungseinheit", "EinheitName"),
    *("bezeichnung", "anlage", "wea", "navn", "mølle"),
    *("MaStR-Nr. der Einheit", "MaStR-Nummer der Einheit", "EinheitMastrNummer", "MaStRNummer"),
    *("møllenummer", "turbine identifier", "gsrn"),
)
_TYPE = (
    *("type", "turbine type", "wtg type", "model", "turbine model"),
    *("typ", "typenbezeichnung", "anlagentyp", "typebetegnelse", "type designation"),
)
_PARK = ("name des windparks", "NameWindpark", "windpark", "wind farm", "wind farm name", "park", "p_name")
_STATE = (
    *("betriebs-status", "EinheitBetriebsstatus", "BetriebsStatusName"),
    *("dato for afmeldning", "date of decommissioning"),
)


def read_layout_table(source: LayoutFile, notes: list[str], *, with_types: bool = False) -> Layout:
    given = [name for name in (source.name_column, source.x_column, source.y_column) if name]
    table = open_table(source.file, [*given, *_NAME, *_REGISTER_NAME, *coordinates.NAMES], source)
    for name, wanted in source.only.items():
        table = _filtered(table, table.column(name), wanted if isinstance(wanted, list) else [wanted])
    usual = coordinates.usual_columns(table, source)
    cells = next(table.chunks(usual or coordinates.other_columns(table, source), MOST_TURBINES + 1))
    table = table.only(cells[0].lines)
    mixed = _mixed_rows(table, source)
    if len(cells[0]) > MOST_TURBINES:
        raise InputError(
            f"{cells[0].place(MOST_TURBINES)}: a farm has at most {MOST_TURBINES:,} turbines. "
            + (mixed[0] if mixed else "To use some rows, give the layout `only: {column: value}`")
        )
    notes += [f"{source.file.name}: all rows are used. {sentence}." for sentence in mixed]
    hint = f". {mixed[0]}" if mixed else ""
    try:
        x_m, y_m = coordinates.read_metres(cells, source, notes)
    except InputError as error:
        raise InputError(f"{error}{hint}") from None
    names = _names(table, source, cells, is_register=not usual or bool(source.only)) or numbered(len(x_m))
    places = [cells[0].place(row) for row in range(len(x_m))]
    return Layout(names, x_m, y_m, places, _types(table, source) if with_types else (), hint)


def _filtered(table: Table, column: Column, wanted: list[str]) -> Table:
    (cells,) = table.read(column)
    texts = cells.texts()
    folded = [text.casefold() for text in texts]
    keep = {" ".join(value.split()).casefold(): value for value in wanted}
    if missing := sorted(keep.keys() - set(folded)):
        value = keep[missing[0]]
        raise InputError(
            f"{table.path}: no row that is used has {quoted(value)} in column {quoted(column.title)}"
            + did_you_mean(value, set(texts))
        )
    return table.only([line for line, text in zip(cells.lines, folded, strict=True) if text in keep])


def _mixed_rows(table: Table, source: LayoutFile) -> list[str]:
    """A register lists many parks, and turbines that are planned or gone."""
    sentences = []
    filtered = [table.column(name) for name in source.only]
    for column in table.header.columns:
        if column not in filtered and any(map(column.is_called, (*_PARK, *_STATE))):
            cells = table.read(column)[0]
            counts = Counter(cell.strip() for cell in cells.raw)
            if len(counts) > 1:
                usual = counts.most_common(1)[0][0]
                sentences.append(
                    f"The column {quoted(column.title)} has {len(counts):,} different values. "
                    f"To use one, write `layout: {{file: {source.file.name}, "
                    f"only: {{{quoted(column.title)}: {quoted(usual)}}}}}`"
                )
    return sentences


def _types(table: Table, source: LayoutFile) -> list[str]:
    column = table.column(source.type_column) if source.type_column else table.find(*_TYPE)
    if column is None:
        raise InputError(
            f"{source.file}: the farm file has `turbine_types`, so the layout needs a column `type`. "
            f"For another name, write `layout: {{file: {source.file.name}, type_column: …}}`"
        )
    return table.read(column)[0].texts()


def _names(table: Table, source: LayoutFile, position: list[Cells], *, is_register: bool) -> list[str] | None:
    if column := table.column(source.name_column) if source.name_column else table.find(*_NAME):
        return table.read(column)[0].texts()
    # In a register, several turbines may share a name, or have none. Their numbers differ.
    for column in filter(None, map(table.find, _REGISTER_NAME if is_register else ())):
        names = table.read(column)[0].texts()
        if all(names) and len(set(names)) == len(names):
            return names
    for cells in table.read(*table.header.columns):
        is_position = any(cells.column == other.column for other in position)
        if not is_position and len(set(cells.raw)) == len(cells) and not any(map(is_number, cells.raw)):
            return cells.texts()
    return None
