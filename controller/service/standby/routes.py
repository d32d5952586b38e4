"""The routes that exist only with a standby."""

import secrets
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, FastAPI, Header, HTTPException, Request
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from controller.service.api.bodies import ErrorBody
from controller.service.commands.command import Author, Reason
from controller.service.commands.standby import StandbyError
from controller.service.standby import peers
from controller.service.standby.records import PeerAnswer, Unshared
from controller.service.status.views import Done

if TYPE_CHECKING:
    from controller.service.standby.standby import Standby


class Handover(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    to: str | None = Field(None, max_length=300)
    """A standby's name or address. The one that reaches most turbines, if left out."""
    reason: Reason | None = None
    """For the journal."""


async def _refusal(_: Request, error: StandbyError) -> JSONResponse:
    return JSONResponse({"detail": str(error), "leader": error.leader}, 503, {"Retry-After": "1"})


def add_routes(app: FastAPI, standby: "Standby") -> None:
    app.exception_handler(StandbyError)(_refusal)

    @app.post(
        "/api/v1/handover",
        tags=["farm commands"],
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={status: {"model": ErrorBody} for status in (400, 401, 403, 409, 413, 422, 429, 503)},
    )
    async def handover(request: Request, body: Handover | None = None) -> Done:
        """Give the lead to a standby, as before an upgrade. Refused with 409 if none is ready."""
        identity, body = request.scope["identity"], body or Handover()
        Author(identity.name, identity.sources).require("operator")
        return Done(message=await standby.hand_over(body.to, identity.name, body.reason))

    def require_member(offered: Annotated[str, Header(alias=peers.SECRET_HEADER)] = "") -> None:
        if not (standby.secret and secrets.compare_digest(offered.encode(), standby.secret.encode())):
            raise HTTPException(403, "this route is for the other controllers of the group")

    @app.post(peers.PATH, include_in_schema=False, dependencies=[Depends(require_member)])
    async def peer(unshared: Unshared) -> PeerAnswer:
        return await standby.answer_peer(unshared)
