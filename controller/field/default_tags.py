"""The tag maps of a link that gives none. The simulator serves them; the names are 61400-25-style."""

from controller.field.tags import MeterTags, TurbineTags

_STATES = {"stopped": 1, "starting": 2, "running": 3, "unavailable": 4}

TURBINE_NODES = TurbineTags.model_validate(
    {
        "power_kw": "{name}.WTUR.W",
        "available_kw": "{name}.WTUR.PsblW",
        "current_a": "{name}.WGEN.SttA",
        "winding_c": ["{name}.WGEN.SttTmp1", "{name}.WGEN.SttTmp2", "{name}.WGEN.SttTmp3"],
        "ambient_c": "{name}.WMET.EnvTmp",
        "wind_speed_ms": "{name}.WMET.HorWdSpd",
        "wind_direction_deg": "{name}.WMET.HorWdDir",
        "status": {"node": "{name}.WTUR.TurSt", "values": _STATES},
        "fault_codes": "{name}.WALM.AlmSt",
        "life_counter": "{name}.WTUR.LifeCnt",
        "setpoint_kw": "{name}.WTUR.DmdWSpt",
        "heartbeat": "{name}.WTUR.HrtBt",
    }
)

TURBINE_REGISTERS = TurbineTags.model_validate(
    {
        "power_kw": {"address": 0, "type": "float32"},
        "available_kw": {"address": 2, "type": "float32"},
        "current_a": {"address": 4, "type": "float32"},
        "winding_c": {"address": 6, "type": "float32", "count": 3},
        "ambient_c": {"address": 12, "type": "float32"},
        "wind_speed_ms": {"address": 14, "type": "float32"},
        "wind_direction_deg": {"address": 16, "type": "float32"},
        "status": {"address": 18, "type": "uint16", "values": _STATES},
        "fault_codes": {"address": 19, "type": "uint16", "count": 8},
        "life_counter": {"address": 27, "type": "uint16"},
        "setpoint_kw": {"address": 28, "type": "float32"},
        "heartbeat": {"address": 30, "type": "uint16"},
    }
)

METER_NODES = MeterTags.model_validate(
    {"power_kw": "Meter.MMXU.TotW", "frequency_hz": "Meter.MMXU.Hz", "life_counter": "Meter.MMXU.LifeCnt"}
)

METER_REGISTERS = MeterTags.model_validate(
    {
        "power_kw": {"address": 0, "type": "float32"},
        "frequency_hz": {"address": 2, "type": "float32"},
        "life_counter": {"address": 4, "type": "uint16"},
    }
)
