"""`transfer`: a file across a link or a route."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from radios.medium import draws
from radios.testbed import Testbed
from radios.traffic.transfer import Transfer, transfer_bytes
from relaybench.api.inputs import File, load_testbed
from relaybench.files.disk import read_bytes, write_bytes
from sitemodel.errors import InputError

_log = logging.getLogger(__name__)


def transfer(
    file: bytes | File,
    route: Sequence[str],
    testbed: Testbed | File = "testbed.toml",
    *,
    reliable: bool = False,
    output: File | None = None,
    simulate: bool = False,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Transfer:
    """Send a file from the first radio of the route to the last, through the others in order.

    `reliable` sends lost chunks again. `output` gets what arrived, with zeros for what did not.
    """
    if len(route) < 2:
        raise InputError("a route needs a sender and a receiver. Name at least two radios.")
    data = file if isinstance(file, bytes) else read_bytes(Path(file), "input")
    if output is not None and not isinstance(file, bytes):
        _refuse_overwriting(Path(file), Path(output))
    with load_testbed(testbed).open(simulate=simulate) as rig:
        radios, token = rig.radios(*route), draws.key("transfer", seed)
        result = transfer_bytes(
            data, radios, rig.clock, token=token, reliable=reliable, progress=progress
        )
    if output is not None:
        write_bytes(Path(output), result.copy)
        if not result.intact:
            _log.warning("%s has zeros in place of the chunks that were lost.", output)
    return result


def _refuse_overwriting(original: Path, copy: Path) -> None:
    if copy.exists() and copy.samefile(original):
        raise InputError(f"{copy} is the file being sent. Give the copy another name.")
