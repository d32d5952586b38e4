"""Generators on a test bench: each gives the power that it is asked for, under the monitor's limit."""

import json
from dataclasses import replace

import numpy as np

from controller.health.codes import DEFAULT_CODES
from controller.health.monitor import HealthMonitor
from controller.health.settings import HealthSettings
from controller.model.snapshot import Snapshot, Status
from tests.support import grid_farm

RATED_KW = 5000.0
AMBIENT_C = 20.0


class Rig:
    """With `noisy`, sensors have noise; power lags by 2 s and moves by 10 % of rated a second at most."""

    def __init__(
        self,
        size=1,
        load=0.8,
        tau_s=20.0,
        noisy=False,
        dt_s=1.0,
        table=DEFAULT_CODES,
        seed=0,
        farm=None,
        **settings,
    ):
        self.farm = farm or grid_farm(size)
        size = self.farm.size
        self.settings, self.table = HealthSettings(**settings), table
        self.monitor = HealthMonitor(self.farm, self.settings, table)
        self.tau_s, self.noisy, self.dt_s, self.time_s = tau_s, noisy, dt_s, 0.0
        self.random = np.random.default_rng(seed)
        self.load = load
        """The share of rated power that is asked for: a number, an array, or a function of time."""
        self.obeys = True
        self.latency_s = 0.0
        """The winding temperatures are up to this old when they are read."""
        self.ambient_c = AMBIENT_C
        self.offset_k = self.farm.by_turbine(lambda kind: kind.generator.no_load_rise_k)
        self.load_rise_k = self.farm.by_turbine(lambda kind: kind.generator.load_rise_k)
        self.rth = np.ones(size)
        self.codes = [(0,)] * size
        self.tamper = lambda snapshot: snapshot
        self.share = self._asked() * np.ones(size)
        self.rise_k = self.offset_k + self.load_rise_k * self.share**2
        self.peak_k, self.change_k = self.rise_k.copy(), np.zeros(size)
        self.limits_kw = self.farm.ratings_kw
        self.history = []

    def run(self, seconds):
        for _ in range(round(seconds / self.dt_s)):
            self._advance()
            self.report = self.monitor.update(self.tamper(self.snapshot()))
            self.limits_kw = self.report.limits_kw
            self.history.append(self.report)
        return self.report

    def restart(self, saved=None):
        """As after kill -9: only the stored state is left, and the clock starts again."""
        saved = json.loads(json.dumps(saved or self.monitor.save(), allow_nan=False))
        self.monitor, self.time_s = HealthMonitor(self.farm, self.settings, self.table, saved), 0.0

    def sensors_read(self, **readings_c):
        """`s1=850` fixes the first sensor's reading; a function gets the true one."""

        def tamper(snapshot):
            for name, value in readings_c.items():
                column = snapshot.winding_c[:, int(name[1]) - 1]
                column[:] = value(column) if callable(value) else value
            return snapshot

        self.tamper = tamper

    def go_offline(self):
        def tamper(snapshot):
            blank = {
                name: np.full_like(getattr(snapshot, name), np.nan)
                for name in ("power_kw", "current_a", "winding_c", "ambient_c")
            }
            return replace(snapshot, online=~snapshot.online, codes=(None,) * self.farm.size, **blank)

        self.tamper = tamper

    def renew_every(self, seconds, signals=("power_kw", "current_a", "winding_c", "ambient_c")):
        """As a PLC that repeats these values between its own updates."""
        held = {}

        def tamper(snapshot):
            if not held or snapshot.time_s % seconds == 0:
                held.update({name: getattr(snapshot, name) for name in signals})
            return replace(snapshot, **held)

        self.tamper = tamper

    def unlike_its_type(self, offset_k=55.0, load_rise_k=36.0):
        """As a real generator is, and already warm."""
        self.offset_k, self.load_rise_k = offset_k, load_rise_k
        self.rise_k = offset_k + load_rise_k * self.share**2
        self.peak_k = self.rise_k.copy()
        return self

    def restore_readings(self):
        self.tamper = lambda snapshot: snapshot

    def limits_since(self, step):
        return np.array([report.limits_kw for report in self.history[step:]])

    def alarm_kinds(self):
        return {alarm.kind for report in self.history for alarm in report.alarms}

    def _asked(self):
        return self.load(self.time_s) if callable(self.load) else self.load

    def _advance(self):
        self.time_s += self.dt_s
        change = (
            np.minimum(self._asked(), self.limits_kw / self.farm.ratings_kw if self.obeys else 1.0)
            - self.share
        )
        if self.noisy:
            change = np.clip(change * -np.expm1(-self.dt_s / 2), -0.1 * self.dt_s, 0.1 * self.dt_s)
        self.share = self.share + change
        steady_k = self.offset_k + self.rth * self.load_rise_k * self.share**2
        self.change_k = (self.rise_k - steady_k) * np.expm1(-self.dt_s / (self.tau_s * self.rth))
        self.rise_k = self.rise_k + self.change_k
        self.peak_k = np.maximum(self.peak_k, self.rise_k)

    def snapshot(self):
        size, power_kw = self.farm.size, self.share * self.farm.ratings_kw
        noise = self.random.standard_normal((size, 5)) * self.noisy
        rise_k = self.rise_k - self.change_k * self.random.uniform(0, self.latency_s / self.dt_s, size)
        return Snapshot(
            time_s=self.time_s,
            online=np.ones(size, bool),
            status=np.full(size, Status.RUNNING),
            power_kw=power_kw,
            available_kw=self.farm.ratings_kw,
            setpoint_kw=power_kw,
            current_a=self.farm.current_a(power_kw) * (1 + 0.005 * noise[:, 3]),
            winding_c=self.ambient_c + rise_k[:, None] + 0.3 * noise[:, :3],
            ambient_c=self.ambient_c + 0.1 * noise[:, 4],
            wind_speed_ms=np.full(size, 12.0),
            wind_direction_deg=np.full(size, 270.0),
            codes=tuple(self.codes),
            meter_kw=float(power_kw.sum()),
            frequency_hz=50.0,
        )


def gusty(size, mean, spread=0.15, seed=0):
    """A load that wanders with a correlation time of half a minute, when asked once a second."""
    random, gust = np.random.default_rng(seed), np.zeros(size)

    def load(_time_s):
        gust[:] = 0.967 * gust + 0.255 * random.standard_normal(size)
        return np.clip(mean + spread * gust, 0.0, 1.0)

    return load
