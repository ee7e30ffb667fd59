import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import relaybench
from relaybench.cli import options


def command(
    testbed: options.Testbed = options.TESTBED,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Any address but loopback needs --keys.")
    ] = "127.0.0.1:5750",
    keys: Annotated[
        Path | None, typer.Option(help="This host's folder from `relaybench keys`.")
    ] = None,
    simulate: options.Simulate = False,
) -> None:
    """Serve this host's radios to a controller, until Ctrl-C.

    The controller's testbed lists them with driver = "agent".
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that systemd's stop closes them
    serving = relaybench.agent(testbed, listen=listen, keys=keys, simulate=simulate)
    with suppress(KeyboardInterrupt), serving as address:
        print(f"listening on {address}", flush=True)
        while True:
            time.sleep(3600)
