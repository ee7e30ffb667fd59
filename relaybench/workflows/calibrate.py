"""`calibrate`: a USRP's table from dBFS to dBm."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from radios.drivers.usrp.calibrating import Source, calibrate_levels, check_levels
from radios.drivers.usrp.levels import LevelTable
from radios.drivers.usrp.options import UsrpOptions
from radios.drivers.usrp.radio import UsrpRadio
from radios.testbed import Testbed
from relaybench.fieldwork.movers.prompt import ask
from relaybench.files.level_tables import add_level_table, read_level_tables
from relaybench.workflows.inputs import File, load_testbed
from relaybench.workflows.outputs import check_outputs
from sitemodel.errors import InputError, suggest

_LEVELS_DBM = (-80.0, -70.0, -60.0, -50.0, -40.0, -30.0)


def calibrate(
    radio: str,
    testbed: Testbed | File = "testbed.toml",
    *,
    levels_dbm: Sequence[float] = (),
    source: Source | None = None,
    simulate: bool = False,
    output: File | None = None,
) -> LevelTable:
    """Read a known source at the radio's own frequency, port, gain and rate.

    `source` is called with each level in dBm (None: off) and the frequency, and returns when that
    is at the port. By default a person is asked. The table joins those already in `output`.
    """
    check_levels(levels_dbm := levels_dbm or _LEVELS_DBM)
    check_outputs(calibration=output)  # the testbed may name this very file
    bed = _uncalibrated(load_testbed(testbed), radio)
    if output is not None:
        read_level_tables(Path(output))  # a wrong file is refused before the work, not after it
    with bed.open(simulate=simulate) as rig:
        usrp = rig.radio(radio)
        assert isinstance(usrp, UsrpRadio)
        table = calibrate_levels(usrp, levels_dbm, source or _person_at(usrp))
    if output is not None:
        add_level_table(Path(output), table)
    return table


def _uncalibrated(bed: Testbed, radio: str) -> Testbed:
    """The radio's own calibration file may be the one that is yet to be written."""
    usrps = {n: entry for n, entry in bed.radios.items() if isinstance(entry.options, UsrpOptions)}
    if radio not in usrps:
        hint = suggest(radio, usrps) if usrps else "Other radios read dBm already."
        raise InputError(f"{bed.path}: there is no USRP '{radio}'. {hint}")
    entry = usrps[radio]
    return replace(
        bed, radios={radio: replace(entry, options=replace(entry.options, calibration=None))}
    )


def _person_at(usrp: UsrpRadio) -> Source:
    port = f"the {usrp.options.antenna} port of '{usrp.name}'"

    def prompt(level_dbm: float | None, frequency_hz: float) -> None:
        if level_dbm is None:
            task = f"Switch the source's output off, and cable it to {port}"
        else:
            carrier = f"a plain carrier at {frequency_hz / 1e6:.10g} MHz"
            task = f"Send {carrier}, {level_dbm:g} dBm after the cable and any attenuator"
        ask(f"{task}. Then press Enter > ", "the source must be set", then="")

    return prompt
