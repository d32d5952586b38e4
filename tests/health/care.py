"""A real, healthy generator's record, and cooling faults injected into it."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from controller.files.exports.export_file import read_export
from controller.files.exports.export_map import ExportMap
from controller.files.tables.table import open_table
from controller.health.codes import DEFAULT_CODES
from controller.health.replay import replay
from controller.health.settings import HealthSettings
from controller.model.catalogue import built_in

BETWEEN_BLOCKS_S = datetime(2022, 7, 1, tzinfo=UTC).timestamp()
NO_LOAD_RISE_K = 41.0
ROW_H = 1 / 6


class CareRecord:
    NAME = "scada/care_farm_a/dataset3_10min_blocks.csv"

    def __init__(self, path):
        columns = ExportMap(
            winding=[f"sensor_{n}_avg" for n in (15, 16, 17)],
            current=[f"sensor_{n}_avg" for n in (23, 24, 25)],
            ambient="sensor_0_avg",
        )
        self.recording = read_export([open_table(path, columns.names())], columns, None).recording
        self.loaded_h = np.cumsum(self.recording.load[:, 0] > 0.5) * ROW_H

    def replay(self, windings_c):
        """One turbine for each version of the temperatures, trained on the first block."""
        count, one = len(windings_c), self.recording
        recording = replace(
            one,
            names=tuple(map(str, range(count))),
            load=one.load.repeat(count, axis=1),
            ambient_c=one.ambient_c.repeat(count, axis=1),
            power_kw=None,
            winding_sensors=None,
            winding_c=np.stack(windings_c, axis=1),
        )
        return replay(
            recording,
            [replace(built_in("v80")) for _ in windings_c],
            HealthSettings(),
            DEFAULT_CODES,
            train_until_s=BETWEEN_BLOCKS_S,
        )

    def onsets(self, count, hours_left):
        rows = (self.recording.times_s > BETWEEN_BLOCKS_S) & (self.loaded_h < self.loaded_h[-1] - hours_left)
        return np.random.default_rng(1).choice(np.flatnonzero(rows), count, replace=False)

    def hours_to_alarm(self, factor, level, onsets, gradual):
        """Hours above half load from each onset to a cooling alarm of this level; infinite if none comes."""
        times_s, winding_c = self.recording.times_s, self.recording.winding_c[:, 0]
        load_rise_k = np.maximum(winding_c - self.recording.ambient_c - NO_LOAD_RISE_K, 0)
        versions = []
        for onset in onsets:
            since_s = times_s - times_s[onset]
            grown = -np.expm1(-np.maximum(since_s, 0) / 3600) if gradual else since_s >= 0
            versions.append(winding_c + (factor - 1) * grown[:, None] * load_rise_k)
        hours = np.full(len(onsets), np.inf)
        for episode in reversed(self.replay(versions).episodes):
            if episode.kind.startswith("cooling") and episode.level >= level:
                index, row = int(episode.turbine), np.searchsorted(times_s, episode.start_s)
                assert row >= onsets[index]
                hours[index] = self.loaded_h[row] - self.loaded_h[onsets[index]]
        return hours
