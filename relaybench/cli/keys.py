from pathlib import Path
from typing import Annotated

import typer

import relaybench


def command(
    hosts: Annotated[list[str], typer.Argument(help="A name for each host that runs an agent.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder to write them in.")
    ] = Path("keys"),
) -> None:
    """Make the keys and the list of allowed controllers that agents need.

    Run it on the controller, and again to add a host: keys that exist are kept.
    """
    relaybench.make_keys(*hosts, output=output)
    for host in hosts:
        print(f"{host}: copy the folder {output / host} to it, and there run")
        print(f"    relaybench agent --listen 0.0.0.0:5750 --keys {host}")
        print("  Give each of its radios in this testbed")
        print(f'    driver = "agent"\n    address = "{host}:5750"')
        print(f'    key = "{(output / host).as_posix()}.key"')
