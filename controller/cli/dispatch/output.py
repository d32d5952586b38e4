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
        "Yaw\ndeg": "{yaw_deg:+.1f}",
        "Power\nkW": "{power_kw:,.0f}",
        "Fatigue": "{fatigue}",
    }
    if len({turbine["type"] for turbine in plan["turbines"]}) == 1:
        del columns["Type"]
    if not any(turbine["yaw_deg"] for turbine in plan["turbines"]):
        del columns["Yaw\ndeg"]
    if plan["fatigue_level"] is None:
        del columns["Fatigue"]
    turbines = (
        t | {"fatigue": "–" if t["fatigue"] is None else f"{t['fatigue']:.3f}"} for t in plan["turbines"]
    )
    print_table(columns, ([cell.format(**turbine) for cell in columns.values()] for turbine in turbines))
    print(summary(plan))
    print(_in_gusts(plan))
    for note in plan["notes"]:
        print(note)


def _change(power_kw: float, unconstrained_kw: float) -> str:
    return f"{round(100 * (power_kw / unconstrained_kw - 1), 1) + 0.0:+.1f} % on turbine-mppt"


def _in_gusts(plan: dict[str, Any]) -> str:
    free_kw = plan["unconstrained_expected_kw"]
    change = f"; {_change(plan['expected_kw'], free_kw)}" if free_kw else ""
    return f"Expected in gusts, with these setpoints fixed: {plan['expected_kw']:,.0f} kW{change}"


def summary(plan: dict[str, Any]) -> str:
    parts = [f"{plan['strategy']}: {plan['power_kw']:,.0f} kW"]
    if plan["demand_kw"] is not None:
        parts.append(f"demand {plan['demand_kw']:,.0f} kW")
    if plan["unconstrained_kw"] > 0.0:
        parts.append(f"{_change(plan['power_kw'], plan['unconstrained_kw'])} in the model")
    if plan["fatigue_level"] is not None:
        parts.append(f"fatigue level {plan['fatigue_level']:.3f}")
    return "; ".join([*parts, f"solved in {plan['solve_ms']:.1f} ms"])
