"""`relaybench calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_json, show_table


def command(
    radio: Annotated[str, typer.Argument(metavar="RADIO", help="The USRP to calibrate.")],
    testbed: options.Testbed = options.TESTBED,
    level: Annotated[
        list[float] | None,
        typer.Option(
            metavar="DBM", help="A level to set; repeat for each.  [default: -80, -70, ... -30]"
        ),
    ] = None,
    output: options.Output = Path("calibration.json"),
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Turn a USRP's dBFS into dBm, with a signal generator.

    The table holds for one serial number, port, frequency, gain and rate: the testbed's.
    """
    table = relaybench.calibrate(
        radio, testbed, levels_dbm=level or (), simulate=simulate, output=output
    )
    if as_json:
        show_json(asdict(table))
        return
    points = zip(table.levels_dbm, table.levels_dbfs, strict=True)
    rows = [(f"{dbm:g}", f"{dbfs:.2f}", f"{dbm - dbfs:+.2f}") for dbm, dbfs in points]
    show_table(["source (dBm)", "read (dBFS)", "offset (dB)"], rows)
    print(f"\nThe table for {table.serial}{' (simulated)' * table.simulated} is in {output}.")
    print(f'To use it, name that file under [radios.{radio}]: calibration = "{output.name}"')
