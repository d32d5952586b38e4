"""A plan as a table in the terminal."""

from typing import Any

from controller.cli.tables import print_table


def print_plan(plan: dict[str, Any]) -> None:
    columns = {
        "Turbine": "{name}",
        "Type": "{type}",
        "Level": "{fault_level}",
        "Wind\nm/s": "{wind_speed_ms:.2f}",
        "Turb.": "{turbulence:.3f}",
        "Avail.\nkW": "{available_kw:,.0f}",
        "Limit\nkW": "{limit_kw:,.0f}",
        "Setpoint\nkW": "{setpoint_kw:,.0f}",
        "Power\nkW": "{power_kw:,.0f}",
        "Fatigue": "{fatigue}",
    }
    if len({turbine["type"] for turbine in plan["turbines"]}) == 1:
        del columns["Type"]
    if plan["fatigue_level"] is None:
        del columns["Fatigue"]
    turbines = (
        t | {"fatigue": "–" if t["fatigue"] is None else f"{t['fatigue']:.3f}"} for t in plan["turbines"]
    )
    print_table(columns, ([cell.format(**turbine) for cell in columns.values()] for turbine in turbines))
    print(summary(plan))
    for note in plan["notes"]:
        print(note)


def summary(plan: dict[str, Any]) -> str:
    parts = [f"{plan['strategy']}: {plan['power_kw']:,.0f} kW"]
    if plan["demand_kw"] is not None:
        parts.append(f"demand {plan['demand_kw']:,.0f} kW")
    if plan["unconstrained_kw"] > 0.0:
        change = round(100 * (plan["power_kw"] / plan["unconstrained_kw"] - 1), 1) + 0.0
        parts.append(f"{change:+.1f} % on turbine-mppt in the model")
    if plan["fatigue_level"] is not None:
        parts.append(f"fatigue level {plan['fatigue_level']:.3f}")
    return "; ".join([*parts, f"solved in {plan['solve_ms']:.1f} ms"])
