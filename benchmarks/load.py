"""Many clients that ask a server on loopback for the same few paths, and a wait for the scheduler."""

import asyncio
import random
import time
from collections.abc import Callable, Sequence

import httpx


def load(
    client: httpx.Client, paths: Sequence[str], clients: int, work: Callable[[], object], pause: float = 0.0
) -> tuple[list[float], int]:
    """Each request's seconds, and the number that failed, while `work` runs in a thread.

    Each client has one connection, picks its paths at random, and rests for `pause` seconds after a reply. It speaks
    just enough HTTP, so as to cost far less than the server.
    """
    requests = [f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode() for path in paths]
    seconds, statuses, chance = [], [], random.Random(0)

    async def poll(working: asyncio.Task[object]) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", client.base_url.port)
        await asyncio.sleep(pause * chance.random())
        while not working.done():
            started = time.perf_counter()
            writer.write(chance.choice(requests))
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
            seconds.append(time.perf_counter() - started)
            statuses.append(head[9:12])
            if pause:
                await asyncio.sleep(pause)
        writer.close()

    async def run() -> None:
        working = asyncio.create_task(asyncio.to_thread(work))
        await asyncio.gather(working, *(poll(working) for _ in range(clients)))

    asyncio.run(run())
    return seconds, len(statuses) - statuses.count(b"200")


def until(condition: Callable[[], object], pause: float) -> None:
    """Look every `pause` seconds, for at most half an hour."""
    deadline = time.monotonic() + 1800
    while not condition():
        assert time.monotonic() < deadline, "the scheduler never caught up"
        time.sleep(pause)
