import asyncio
import csv
import io
import re
import time

import pytest

from controller.service.api import journal
from tests.support import BIN, TOKEN, require_peer, run_command


async def test_the_status_and_the_site_describe_the_farm(farm):
    await farm.command("PUT", "strategy", {"name": "turbine-mppt"})
    status = await farm.farm_when(lambda status: status["power_kw"] == pytest.approx(17800, rel=0.01))
    site, history = await farm.get("site"), await farm.get("history")

    assert (status["demand_kw"], status["target_kw"], status["strategy"]) == (None, None, "turbine-mppt")
    assert status["wind"]["speed_ms"] == pytest.approx(12, abs=0.1)
    assert status["links"] == [{"name": "modbus", "up": True}]
    first = status["turbines"][0]
    assert (first["name"], first["online"], first["fault_level"], first["limit_kw"]) == (
        "WT1",
        True,
        "OK",
        5000,
    )
    assert all(turbine["reason"] for turbine in status["turbines"])
    assert site["rated_kw"] == 25000
    assert site["turbines"][1].items() >= {"name": "WT2", "x": 819, "y": 0}.items()
    assert history["time_s"][-1] == pytest.approx(time.time(), abs=60)
    assert len({len(column) for column in history.values()}) == 1


async def test_the_journal_pages_newest_first_without_gaps(farm):
    for kw in range(7):
        await farm.command("PUT", "demand", {"power_kw": 9000 + kw, "reason": str(kw)})
    pages = [await farm.get("events", kind="demand", limit=3)]
    while before := pages[-1]["next_before"]:
        pages.append(await farm.get("events", kind="demand", limit=3, before=before))

    assert ["".join(entry["reason"] for entry in page["events"]) for page in pages] == ["654", "321", "0"]
    assert not (await farm.get("events", subject="' OR 1 --"))["events"]


async def test_the_csv_export_is_whole_and_holds_no_formula(farm, monkeypatch):
    monkeypatch.setattr(journal, "MAX_PAGE", 2)
    for reason in "=1+1", 'a "quote",\nand a line', "Böen":
        await farm.command("PUT", "demand", {"power_kw": 9000, "reason": reason})

    answer = await farm.http.get("/api/v1/events.csv", params={"kind": "demand"})
    rows = list(csv.DictReader(io.StringIO(answer.text)))
    assert [row["reason"] for row in rows] == ["Böen", 'a "quote",\nand a line', "'=1+1"]
    assert rows[0]["actor"] == "operator"


async def test_an_alarm_is_journalled_once_when_it_comes_and_once_when_it_goes(farm):
    await farm.trip("WT4")
    await farm.reset("WT4")
    await farm.alarm("latched", stands=False)
    await farm.restart()
    entries = (await farm.get("events", subject="WT4"))["events"]
    assert [e["kind"] for e in entries if e["message"].startswith("latched")] == ["alarm-cleared", "alarm"]


@pytest.mark.parametrize("page", ["/docs", "/"])
async def test_pages_need_nothing_from_the_internet(farm, page):
    html = (await farm.http.get(page)).raise_for_status().text
    assets = [url for url in re.findall(r'(?:src|href)="([^"#]+)"', html) if not url.startswith("data:")]
    assert assets
    for asset in assets:
        assert "//" not in asset
        assert (await farm.http.get(asset)).status_code == 200


@pytest.mark.slow
async def test_schemathesis_finds_no_server_error(rig):
    require_peer((BIN / "schemathesis").exists(), "schemathesis")
    await rig.start(http={"writes_per_s": 10_000})
    (rig.folder / "schemathesis.toml").write_text('[parameters]\n"path.name" = "WT1"\n')
    run = await asyncio.to_thread(
        run_command,
        *(
            "schemathesis",
            "run",
            f"{rig.service.url}/openapi.json",
            "--header",
            f"Authorization: Bearer {TOKEN}",
        ),
        *("--checks", "not_a_server_error,response_schema_conformance,content_type_conformance"),
        *(
            "--phases",
            "examples,coverage,fuzzing",
            "--max-examples",
            10,
            "--seed",
            1,
            "--exclude-path",
            "/readyz",
        ),
        cwd=rig.folder,
    )
    assert run.returncode == 0, run.stdout
    assert await rig.events("override")
