from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A CSV, TSV, JSON or Parquet file, or a workbook; packed or not.")
    ],
    column: Annotated[str | None, Option(metavar="NAME", help="The column of values.")] = None,
    time: Annotated[
        list[str] | None, Option(metavar="NAME", help="The column of times. Twice: the year's, then the week's.")
    ] = None,
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows. Repeatable.")] = None,
    first: Annotated[str | None, Option("--from", metavar="TIME", help="The first time to keep.")] = None,
    last: Annotated[str | None, Option("--to", metavar="TIME", help="The last time to keep.")] = None,
    cumulative: Annotated[bool, Option("--cumulative", help="Turn running totals into new counts.")] = False,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet of a workbook, or the file in an archive.")
    ] = None,
    dates: Annotated[str | None, Option(metavar="ORDER", help="day-first or month-first.")] = None,
    weeks: Annotated[str | None, Option(metavar="KIND", help="iso or mmwr.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None,
    repeats: Annotated[
        str | None, Option(metavar="RULE", help="For rows with one time: sum, mean, first, last.")
    ] = None,
    count: Annotated[str | None, Option(metavar="PERIOD", help="Count the rows of a line list by day or week.")] = None,
    begins: Annotated[
        str | None, Option(metavar="PERIOD", help="Each date begins its row's week, month, quarter or year.")
    ] = None,
    as_of: Annotated[str | None, Option(metavar="NAME", help="The column of days of publication.")] = None,
    blank: Annotated[
        str | None, Option(metavar="MEANING", help="What a dash or an empty cell is: zero or missing.")
    ] = None,
    irregular: Annotated[bool, Option("--irregular", help="Samples at any times: gaps are no fault.")] = False,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Show how a data file is read."""
    chosen: dict[str, list[str]] = {}
    for name, value in o.pairs("--where", where):
        chosen.setdefault(name, []).append(value)
    deliver(
        lambda: episwarm.read_data(
            file,
            column,
            time=time[0] if time and len(time) == 1 else time,
            where={name: values[0] if len(values) == 1 else values for name, values in chosen.items()},
            first=first,
            last=last,
            cumulative=cumulative,
            sheet=sheet,
            dates=dates,
            weeks=weeks,
            decimal=decimal,
            encoding=encoding,
            repeats=repeats,
            count=count,
            begins=begins,
            as_of=as_of,
            blank=blank,
            irregular=irregular,
        ),
        as_json,
        out,
    )
