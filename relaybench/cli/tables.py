"""The options that help to read a table, which several commands share."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from relaybench.files.tables.hints import TableHints


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Put the options of `_hints` in the place of the command's keyword argument `hints`."""
    own, added = inspect.signature(command), inspect.signature(_hints).parameters

    @wraps(command)
    def with_hints(**arguments: Any) -> None:
        hints = _hints(**{name: arguments.pop(name) for name in added})
        command(**arguments, hints=hints)

    kept = [each for each in own.parameters.values() if each.name != "hints"]
    parameters = [*kept, *added.values()]
    with_hints.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_hints.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_hints


def _hints(
    *,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=COLUMN",
            help="Read a table's column, given by heading or number, as ours: distance_ft=Range.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=VALUE", help="Read only the rows with this value."),
    ] = None,
    fixed: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Where the end that did not move stood.")
    ] = None,
    track: Annotated[
        Path | None, typer.Option(help="A GPX track or a table that places the moving end.")
    ] = None,
    utc_offset: Annotated[
        float | None,
        typer.Option(metavar="HOURS", min=-24, max=24, help="Of the table's clock, for --track."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark, where 1,234 is in doubt.")
    ] = None,
) -> "TableHints":
    from relaybench.files.tables.hints import TableHints

    return TableHints(
        columns=_pairs(column or [], "--column", "rssi_dbm=Signal"),
        where=_pairs(where or [], "--where", "valid=1"),
        fixed=None if fixed is None else _position(fixed),
        track=track,
        utc_offset_h=utc_offset,
        sheet=sheet,
        decimal=decimal,
    )


def _pairs(texts: list[str], option: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals) or name in pairs:
            fault = "is given twice" if name in pairs else f"is not of the form {example}"
            raise typer.BadParameter(
                f"'{name if name in pairs else text}' {fault}.", param_hint=option
            )
        pairs[name] = value
    return pairs


def _position(text: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.replace("−", "-").split(","))
    except ValueError:
        first = second = math.nan
    if not math.isfinite(first + second):
        raise typer.BadParameter(f"'{text}' is not of the form 51.06,3.71.", param_hint="--fixed")
    return first, second
