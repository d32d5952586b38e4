"""The results as JSON, and as one HTML page that needs no other file."""

import base64
import io
from html import escape
from importlib.metadata import version
from typing import Any

from turbine_sim.grid_test.bench import Bench, StepResult
from turbine_sim.grid_test.tolerances import Kind

FIGURES = {
    "delay_s": ("Delay", "s", "until 10 % of the change"),
    "rise_s": ("Rise", "s", "from 10 % to 90 % of the change"),
    "settling_s": ("Settling", "s", "until the value stays in the green band around the expected one"),
    "overshoot_percent": ("Overshoot", "%", "past the final value, in percent of the change"),
    "error_percent": (
        "Error",
        "%",
        "between the mean of the last 30 s and the expected value, in percent of rated power",
    ),
    "ripple_percent": (
        "Ripple",
        "%",
        "from the lowest to the highest value of the last 30 s, in percent of rated power",
    ),
    "power_change_percent": (
        "P change",
        "%",
        "how far active power leaves its demand meanwhile, in percent of rated power",
    ),
}
_TITLES: dict[Kind, str] = {
    "active": "Active power",
    "frequency": "Frequency",
    "reactive": "Reactive power",
    "voltage": "Voltage",
}
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .55rem; text-align: right; border-bottom: 1px solid #d8dde5; white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal }
small { color: #5b6575 } .scroll { overflow-x: auto } a { color: inherit }
.pass { color: #11692d } .miss { color: #a3150f; background: #fdeceb; font-weight: 600 }
.verdict { font-size: 1.25rem; font-weight: 600; padding: .6rem .9rem; border-left: 5px solid }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr));
         gap: 1rem; margin-top: 1rem }
figure { margin: 0; break-inside: avoid } img { width: 100% } figcaption { font-weight: 600 }
"""


def as_json(bench: Bench) -> dict[str, Any]:
    steps = [
        {
            "kind": result.kind,
            "name": result.name,
            "passed": not result.missed,
            "missed": result.missed,
            "measured": result.figures,
            "tolerances": result.limits,
        }
        for result in bench.results
    ]
    return {"passed": all(step["passed"] for step in steps), "steps": steps, "notes": bench.skipped}


def verdict(bench: Bench) -> str:
    missed, count = sum(bool(result.missed) for result in bench.results), len(bench.results)
    return (
        f"Missed: {missed} of {count} steps are outside a tolerance."
        if missed
        else f"Passed: all {count} steps are within the tolerances."
    )


def figure_text(result: StepResult, key: str) -> str:
    if key not in result.figures:
        return "–"
    value = result.figures[key]
    return "never" if value is None else f"{value:.1f}"


def as_html(bench: Bench, conditions: str) -> str:
    name, passed = escape(bench.site.farm.name), not any(result.missed for result in bench.results)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Grid test: {name}</title><style>{_STYLE}</style><h1>Grid test: {name}</h1>",
        f'<p class="verdict {"pass" if passed else "miss"}">{verdict(bench)}</p>',
        f"<p>{escape(conditions)} Farm file: {escape(bench.site.path.name)}; "
        f"farmctl {version('farmctl')}.</p>",
        "<p>These are the farm file's settings on simulated turbines. The report is not a certificate.</p>",
        *(f"<p>{escape(note)}</p>" for note in bench.skipped),
    ]
    for kind, title in _TITLES.items():
        if numbered := [(number, one) for number, one in enumerate(bench.results) if one.kind == kind]:
            plots = "".join(_plot(number, one, bench.site.farm.rated_kw) for number, one in numbered)
            parts += [f"<h2>{title}</h2>", _table(numbered), f'<div class="plots">{plots}</div>']
    parts.append("<h2>What the figures mean</h2><p>Each is followed by its tolerance.</p><ul>")
    parts += [f"<li><b>{title}</b>: {meaning}.</li>" for title, _, meaning in FIGURES.values()]
    return "\n".join([*parts, "</ul></html>\n"])


def _table(numbered: list[tuple[int, StepResult]]) -> str:
    keys = [key for key in FIGURES if key in numbered[0][1].limits]
    head = "".join(f"<th>{FIGURES[key][0]}, {FIGURES[key][1]}</th>" for key in keys)
    rows = []
    for number, result in numbered:
        cells = "".join(
            f'<td class="{"miss" * (key in result.missed)}">{figure_text(result, key)} '
            f"<small>{'>' if key in result.missed else '≤'} {result.limits[key]:g}</small></td>"
            for key in keys
        )
        word = "miss" if result.missed else "pass"
        rows.append(
            f'<tr><td><a href="#step-{number}">{escape(result.name)}</a></td>{cells}'
            f'<td class="{word}">{word}</td></tr>'
        )
    return (
        f'<div class="scroll"><table><tr><th>Step</th>{head}<th>Result</th></tr>{"".join(rows)}</table></div>'
    )


def _plot(number: int, result: StepResult, rated_kw: float) -> str:
    from matplotlib.figure import Figure

    response, band = result.response, result.limits["band_percent"] / 100
    drawing = Figure(figsize=(6.0, 3.0))
    drawing.subplots_adjust(left=0.15, right=0.98, top=0.88, bottom=0.16)
    axes = drawing.subplots()
    during_s, expected_kw = [0, response.times_s[-1]], response.expected * rated_kw
    axes.fill_between(during_s, expected_kw - band * rated_kw, expected_kw + band * rated_kw, color="#d5eedb")
    axes.plot(during_s, [expected_kw] * 2, "--", color="#11692d", linewidth=1, label="expected")
    axes.plot(response.times_s, response.values * rated_kw, color="#1d5fbf", label="at the connection")
    axes.axvline(0, color="0.6", linewidth=0.8)
    axes.axvline(result.limits["settling_s"], color="0.3", linestyle=":", label="settling tolerance")
    axes.set(xlabel="Time from the step (s)", ylabel="kW" if response.powers is None else "kvar")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
    drawing.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    source, name = base64.b64encode(svg.getvalue()).decode(), escape(result.name)
    return (
        f'<figure id="step-{number}"><figcaption>{name}</figcaption>'
        f'<img alt="Response to: {name}" src="data:image/svg+xml;base64,{source}"></figure>'
    )
