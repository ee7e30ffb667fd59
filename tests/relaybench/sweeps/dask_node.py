"""A Dask scheduler or, given its address, a worker. Loopback only, with no dashboard."""

import asyncio
import sys

import distributed

LOCAL = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


async def serve(scheduler=None):
    distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"  # it would look up a route outwards
    if scheduler:
        node = distributed.Worker(scheduler, nthreads=1, local_directory=".", **LOCAL)
    else:
        node = distributed.Scheduler(port=0, **LOCAL)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
