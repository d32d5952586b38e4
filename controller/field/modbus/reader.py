"""Reads one device's registers, and finds out which requests the device can answer."""

import time

from controller.field.devices import Device, NoValue, Point, Raw
from controller.field.modbus.connection import Connection, Garbled, Refused
from controller.field.modbus.registers import Block, plan_blocks
from controller.field.modbus.settings import ModbusLink

_DEVICE_FAILURE = 4
_ASK_AGAIN_S = 60.0


class Reader:
    def __init__(self, device: Device) -> None:
        assert isinstance(device.link, ModbusLink)
        self._device, self._link = device, device.link
        self._scaled = [(point, point.scale_factor) for point in device.points if point.scale_factor]
        self._last: dict[Point, Raw] = {}
        self._attempts = 0
        self.start_anew()

    def start_anew(self) -> None:
        self._blocks = plan_blocks(self._device.points, self._link.max_registers, self._link.max_gap)
        self._proven: set[Block] = set()
        self._suspect: Block | None = None
        """It was never answered, and failed last time. Either the device is dead, or it cannot take this."""
        self._left_out: dict[Block, tuple[float, NoValue]] = {}
        self.advice: dict[str, int] = {}

    async def read(self, connection: Connection) -> dict[Point, Raw]:
        if suspect := self._suspect:
            await self._make_sure_it_is_alive(connection)
        values: dict[Point, Raw] = {}
        waiting, worked = self._blocks[::-1], []
        while waiting:
            block = waiting.pop()
            if self._left_out and (left := self._left_out.get(block)) and time.monotonic() < left[0]:
                values[block.points[0]] = left[1]
                worked.append(block)
                continue
            try:
                values |= await _read(connection, block)
                self._proven.add(block)
            except Refused as refusal:
                if not refusal.is_about_the_request:
                    if refusal.code == _DEVICE_FAILURE:
                        self._note_failure(block, suspect, str(refusal), worked + waiting[::-1])
                    raise
                # One bad address, or a gap that may not be read, must not cost the other tags.
                if len(block.points) > 1:
                    waiting += block.split()[::-1]
                    continue
                values[block.points[0]] = NoValue(str(refusal))
            except (TimeoutError, Garbled, ConnectionError) as error:
                self._note_failure(block, suspect, str(error) or "no answer", worked + waiting[::-1])
                raise
            worked.append(block)
        self._suspect = None
        if worked != self._blocks:
            # A device that refuses everything is starting up, and teaches nothing about its map.
            if not all(isinstance(raw, NoValue) for raw in values.values()):
                self._blocks = worked
            self._proven.intersection_update(self._blocks)
        return self._without_doubtful_scales(values) if self._scaled else values

    async def _make_sure_it_is_alive(self, connection: Connection) -> None:
        """By the smallest request. The points take turns, since one may be at a bad address."""
        points = self._device.points
        point = points[self._attempts % len(points)]
        try:
            await _read(connection, Block((point,)))
        except Refused as refusal:
            if refusal.is_about_the_request:
                return
            self._attempts += 1
            raise
        except (TimeoutError, Garbled):
            self._attempts += 1
            raise

    def _note_failure(self, block: Block, suspect: Block | None, why: str, others: list[Block]) -> None:
        if block in self._proven:
            return
        if block not in self._blocks:
            self._blocks = [block, *others]
        self._suspect = block
        if block is not suspect and block not in self._left_out:
            return
        # The device is alive, and has failed this request twice.
        self._suspect = None
        if len(block.points) == 1:
            self._left_out[block] = time.monotonic() + _ASK_AGAIN_S, NoValue(why)
            return
        if block.has_gaps:
            parts = plan_blocks(block.points, max_gap=0)
            self.advice["max_gap"] = 0
        else:
            parts = list(block.split())
            self.advice["max_registers"] = max(part.count for part in parts)
        at = self._blocks.index(block)
        self._blocks = [*self._blocks[:at], *parts, *self._blocks[at + 1 :]]

    def _without_doubtful_scales(self, values: dict[Point, Raw]) -> dict[Point, Raw]:
        """A value and its scale factor from two requests belong together only if that has not changed."""
        last, self._last = self._last, dict(values)
        for point, factor in self._scaled:
            changed = last.get(factor, values[factor]) != values[factor]
            if changed and not any(
                point in block.points and factor in block.points for block in self._blocks
            ):
                values[point] = NoValue("its scale factor has just changed")
        return values


async def _read(connection: Connection, block: Block) -> dict[Point, Raw]:
    first = block.first
    return block.decode(await connection.read(first.unit_id, first.table, first.address, block.count))
