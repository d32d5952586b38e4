"""Records of real, healthy generators, and cooling faults injected into them."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from controller.files.exports.export_file import export_paths, read_export
from controller.files.exports.export_map import ExportMap
from controller.files.tables.table import open_table
from controller.health.codes import DEFAULT_CODES
from controller.health.replay import replay
from controller.health.settings import HealthSettings
from controller.model.catalogue import built_in

FLEET = "scada/fleet_2016"
DAY_S, ROW_S = 86400.0, 600.0
LEARNING = HealthSettings(thermal={"baseline": "learn"})


def lagged(values, tau_s):
    """Of ten-minute rows, with the load taken as 0 where there is none."""
    keep = np.exp(-ROW_S / tau_s)
    return lfilter([1 - keep], [1, -keep], np.nan_to_num(values), axis=0)


class Fleet:
    """Twelve 2 MW turbines of one farm, for three months."""

    def __init__(self, path):
        given = ExportMap(rated_kw=2000)
        tables = [open_table(file, given.names()) for file in export_paths(path)]
        self.recording = read_export(tables, given, None).recording
        self.names = self.recording.names
        self.days = (self.recording.times_s - self.recording.times_s[0]) / DAY_S
        self.load = self.recording.load.astype(float) ** 2
        self.winding_c = self.recording.winding_c.mean(axis=2)

    def load_rise_k(self, index):
        """By a plain regression over the whole record."""
        columns = np.c_[
            np.ones(len(self.days)), lagged(self.load[:, index], 1800), self.recording.ambient_c[:, index]
        ]
        rows = ~np.isnan(columns.sum(axis=1) + self.winding_c[:, index])
        return np.linalg.lstsq(columns[rows], self.winding_c[rows, index])[0][1]

    def added_k(self, index, factor, slower=False):
        """What a load rise of `factor` times the healthy one adds; `factor` is by row.

        With `slower`, the time constant grows by the same factor, as it does when only R_th changes.
        """
        load = self.load[:, index]
        if slower:
            most = factor.max()
            share = (most * lagged(load, 1800 * most) - lagged(load, 1800)) * (factor - 1) / (most - 1)
        else:
            share = lagged((factor - 1) * load, 1800)
        return self.load_rise_k(index) * share

    def replay(self, farms, settings=LEARNING):
        """Each farm is {turbine: kelvins added}. Only turbines of one farm are each other's neighbours."""
        one, columns = self.recording, [index for farm in farms for index in farm]
        winding_c = one.winding_c[:, columns]
        for place, added_k in enumerate(added_k for farm in farms for added_k in farm.values()):
            winding_c[:, place] += np.reshape(added_k, (-1, 1))
        recording = replace(
            one,
            names=tuple(map(str, range(len(columns)))),
            winding_c=winding_c,
            winding_sensors=None,
            **{
                name: getattr(one, name)[:, columns]
                for name in ("load", "ambient_c", "power_kw", "reactive_kvar")
            },
        )
        types = [kind for farm in farms for kind in [replace(built_in("v80"))] * len(farm)]
        return replay(recording, types, settings, DEFAULT_CODES)
