"""Busy REST clients, for a process of their own: each asks again as soon as it has its answer."""

import asyncio
import itertools
import json
import re
import sys
import time
from collections import Counter

PATHS = "/api/v1/farm", "/metrics", "/api/v1/farm", "/api/v1/events", "/api/v1/farm", "/api/v1/history"


async def client(port: int, until_s: float, answers: Counter[str]) -> None:
    # Bare sockets, so that the server is the one that works.
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for path in itertools.takewhile(lambda _: time.monotonic() < until_s, itertools.cycle(PATHS)):
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        await reader.readexactly(int(re.findall(r"content-length: (\d+)", head)[0]))
        answers[head.split()[1]] += 1
    writer.close()


async def main(port: int, clients: int, seconds: int) -> None:
    answers: Counter[str] = Counter()
    await asyncio.gather(*(client(port, time.monotonic() + seconds, answers) for _ in range(clients)))
    print(json.dumps(answers))


if __name__ == "__main__":
    asyncio.run(main(*map(int, sys.argv[1:])))
