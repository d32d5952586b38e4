"""Sends one device's writes, and finds out which function the device takes."""

from controller.field.channel import Write
from controller.field.devices import Device, Point, Register
from controller.field.modbus.connection import Connection, Garbled, Refused
from controller.field.modbus.registers import from_words, register_of, to_words
from controller.field.modbus.settings import ModbusLink


class Sender:
    def __init__(self, device: Device) -> None:
        assert isinstance(device.link, ModbusLink)
        self._function = device.link.write_function
        self._functions = {"holding": [self._function] if self._function else [16, 6], "coil": [5, 15]}
        """For one register or coil, the likeliest first."""
        self._proven: set[str] = set()
        setpoint, heartbeat = device.setpoint, device.heartbeat
        self._joined = bool(
            setpoint
            and heartbeat
            and heartbeat.bit is None
            and self._function != 6
            and register_of(heartbeat).table == "holding"
            and register_of(heartbeat).address == register_of(setpoint).end
        )
        """The heartbeat comes right after the setpoint, so one request may carry both."""
        self._joined_works = False

    async def send(self, connection: Connection, write: Write) -> dict[Point, str]:
        """Returns why points were refused. Raises if the device does not answer."""
        points = list(write.values)
        joined = self._joined and points[-2:] == [write.device.setpoint, write.device.heartbeat]
        refusals: dict[Point, str] = {}
        for point in points:
            if joined and point is points[-2] and await self._send_joined(connection, write, points[-2:]):
                break
            if point.signal == "start" and refusals:
                refusals[point] = "not sent, since its limit is not in force"
                continue
            try:
                await self._send_one(connection, write, point)
            except Refused as refusal:
                if refusal.is_from_a_gateway:
                    raise
                refusals[point] = str(refusal)
        return refusals

    async def _send_joined(self, connection: Connection, write: Write, points: list[Point]) -> bool:
        first = register_of(points[0])
        words = [word for point in points for word in _words(write, point)]
        try:
            await connection.write(first.unit_id, 16, first.address, words)
        except Refused as refusal:
            if refusal.is_from_a_gateway:
                raise
            # A bad heartbeat address may not take the setpoint down with it.
            self._joined = not refusal.is_about_the_request
            return False
        except (TimeoutError, Garbled, ConnectionError):
            self._joined = self._joined_works
            raise
        self._joined_works = True
        return True

    async def _send_one(self, connection: Connection, write: Write, point: Point) -> None:
        register = register_of(point)
        if point.bit is None:
            words = _words(write, point)
        else:
            count = register.end - register.address
            held = await connection.read(register.unit_id, register.table, register.address, count)
            words = _with_bit(register, held, point.bit, bool(write.raw(point, "bool")))
        if len(words) == 1:
            await self._by_either_function(connection, register, words)
        elif self._function == 6:
            for offset, word in enumerate(words):
                await connection.write(register.unit_id, 6, register.address + offset, [word])
        else:
            await connection.write(register.unit_id, 16, register.address, words)

    async def _by_either_function(self, connection: Connection, register: Register, words: list[int]) -> None:
        """Devices refuse a function with any exception, or with silence."""
        functions = self._functions[register.table]
        first_refusal = None
        for function in list(functions):
            try:
                await connection.write(register.unit_id, function, register.address, words)
            except Refused as refusal:
                if refusal.is_from_a_gateway:
                    raise
                first_refusal = first_refusal or refusal
                continue
            except (TimeoutError, Garbled, ConnectionError):
                if register.table not in self._proven:
                    functions.sort(key=function.__eq__)
                raise
            functions.sort(key=function.__ne__)
            self._proven.add(register.table)
            return
        assert first_refusal
        raise first_refusal


def _words(write: Write, point: Point) -> list[int]:
    register = register_of(point)
    return to_words(register, write.raw(point, register.type))


def _with_bit(register: Register, words: list[int], bit: int, is_set: bool) -> list[int]:
    """The word's other bits are somebody else's, and stay as they are."""
    held = int(from_words(register, words))
    weight = -(1 << bit) if register.type == f"int{bit + 1}" else 1 << bit
    return to_words(register, held + weight * (is_set - (held >> bit & 1)))
