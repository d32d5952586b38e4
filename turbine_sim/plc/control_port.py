"""The simulator's HTTP port: make things happen, and see what the PLCs really hold."""

import itertools
from dataclasses import asdict
from typing import Any, TypeVar

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from pydantic import ValidationError

from controller.errors import InputError
from controller.section import Section
from turbine_sim.plc.habits import PlcEvent
from turbine_sim.plc.plc import Plc
from turbine_sim.plc.simulator import Simulator
from turbine_sim.scenario import Event

MAX_BODY_BYTES = 16_384

_Body = TypeVar("_Body", bound=Section)


def control_app(simulator: Simulator) -> FastAPI:
    app = FastAPI(title="turbine-sim", openapi_url=None)

    @app.exception_handler(InputError)
    async def refuse(_: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 422)

    @app.post("/events")
    async def apply_event(request: Request) -> JSONResponse:
        event = await _body(request, Event)
        if event.at_s is not None:
            raise InputError("at_s: an event posted here happens at once, so leave it out")
        if event.reactive:
            raise InputError("reactive: this is for the controller; send it to PUT /api/v1/reactive there")
        if event.sets_demand:
            raise InputError("demand_kw: a demand is for the controller; send it to PUT /api/v1/demand there")
        simulator.plant.apply(event)
        await simulator.tick()
        return JSONResponse({"time_s": simulator.plant.time_s})

    @app.post("/plcs/{name:path}")
    async def apply_plc_event(name: str, request: Request) -> JSONResponse:
        try:
            plc = simulator.plc(name)
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        simulator.apply(plc, await _body(request, PlcEvent))
        await simulator.tick()
        return JSONResponse({"time_s": simulator.plant.time_s})

    @app.get("/plcs")
    async def show_plcs() -> JSONResponse:
        plant = simulator.plant
        by_index = {plc.device.index: plc for plc in simulator.all_plcs()}
        turbines = [_truth(by_index[index], kw) for index, kw in enumerate(plant.power_kw.tolist())]
        return JSONResponse({"time_s": plant.time_s, "power_kw": plant.meter_kw, "turbines": turbines})

    @app.get("/setpoints")
    async def show_setpoints(after: int = 0) -> JSONResponse:
        newer = itertools.takewhile(lambda held: held.number > after, reversed(simulator.setpoint_log))
        return JSONResponse([asdict(held) for held in newer][::-1])

    return app


def _truth(plc: Plc, power_kw: float) -> dict[str, Any]:
    return {
        "name": plc.device.name,
        "power_kw": power_kw,
        "setpoint_kw": plc.setpoint_kw,
        "setpoint_writes": plc.setpoint_writes,
        "heartbeat": plc.heartbeat,
        "plc_fault": plc.fault,
    }


async def _body(request: Request, model: type[_Body]) -> _Body:
    # The port has no sign-in, so a web page that happens to be open on this machine must not reach it.
    if "origin" in request.headers:
        raise HTTPException(403, "the control port takes no requests from web pages")
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(413, f"a request may be at most {MAX_BODY_BYTES} bytes")
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        problems = [
            f"{'.'.join(map(str, problem['loc'])) or 'body'}: {problem['msg'].removeprefix('Value error, ')}"
            for problem in error.errors()
        ]
        raise InputError("; ".join(problems[:5])) from None
