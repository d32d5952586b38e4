"""A TCP proxy on loopback that goes wrong as links and gateways do."""

import asyncio
import contextlib


class Proxy:
    """`async with Proxy(server_port) as proxy:`, then connect to `proxy.port`."""

    def __init__(self, server_port):
        self.server_port = server_port
        self.port = 0
        self.accepted = 0
        self.max_connections = None
        self.edit_reply = None
        """An async function from the server's bytes to those that the client gets."""
        self._listener = None
        self._connections = {}
        self._forgotten = set()
        self._flowing = asyncio.Event()

    async def __aenter__(self):
        await self.restore()
        return self

    async def __aexit__(self, *_):
        await self.cut()

    @property
    def open_connections(self):
        return len(self._connections)

    async def cut(self):
        """Close every connection and refuse new ones."""
        if self._listener:
            self._listener.close()
            self._listener = None
        tasks = list(self._connections)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def stall(self):
        """Hold all bytes, both ways. `restore` delivers them late."""
        self._flowing.clear()

    def reboot(self):
        """Leave today's connections half open: never answered, never closed. New ones work."""
        self._forgotten.update(self._connections.values())

    async def restore(self):
        self._flowing.set()
        if not self._listener:
            self._listener = await asyncio.start_server(self._accept, "127.0.0.1", self.port)
            self.port = self._listener.sockets[0].getsockname()[1]

    async def restart(self):
        await self.cut()
        await self.restore()

    def _accept(self, reader, writer):
        if not self._listener or self.open_connections == self.max_connections:
            writer.close()
            return
        self.accepted += 1
        task = asyncio.create_task(self._relay(reader, writer))
        self._connections[task] = writer
        task.add_done_callback(self._drop)

    def _drop(self, task):
        client = self._connections.pop(task)
        self._forgotten.discard(client)
        client.close()

    async def _relay(self, from_client, client):
        try:
            from_server, server = await asyncio.open_connection("127.0.0.1", self.server_port)
        except OSError:
            return
        pumps = [
            asyncio.create_task(self._pump(from_client, server, client)),
            asyncio.create_task(self._pump(from_server, client, client)),
        ]
        try:
            await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for pump in pumps:
                pump.cancel()
            server.close()

    async def _pump(self, reader, writer, client):
        with contextlib.suppress(OSError):
            while data := await reader.read(65536):
                await self._flowing.wait()
                if self.edit_reply and writer is client:
                    data = await self.edit_reply(data)
                if client not in self._forgotten:
                    writer.write(data)
                    await writer.drain()
