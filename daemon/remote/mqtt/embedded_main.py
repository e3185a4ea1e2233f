"""The embedded broker's process. It reads its settings from standard input, and ends when that closes."""

import json
import os
import sys

from ...config.network import Endpoint


def main() -> None:
    host, port, or_any_port, username, password = json.loads(sys.stdin.buffer.readline())
    endpoint = Endpoint(host, port)
    try:
        listener = endpoint.listen(or_any_port=or_any_port)
    except OSError as error:
        print(endpoint.refusal(error), flush=True)
        return
    # The port is announced before the slow imports; early clients wait in its backlog.
    print(listener.getsockname()[1], flush=True)
    import asyncio

    from ...system.child_process import take_input
    from .patched_amqtt import serve

    async def run() -> None:
        await serve(listener, username, password, until=asyncio.to_thread(take_input().read))
        os._exit(0)  # amqtt's own shutdown waits for its clients

    asyncio.run(run())


if __name__ == "__main__":
    main()
