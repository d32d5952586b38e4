"""Sunrise and sunset, also where the sun does not rise or set."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from controller.control.rules.site import SiteSettings

_HORIZON_DEG = -0.833
"""The sun's centre when its upper edge is seen on the horizon."""


@lru_cache(maxsize=32)
def sun_event(site: SiteSettings, day: date, *, rising: bool) -> tuple[float, bool]:
    """The Unix time of this local day's sunrise or sunset, and whether there is one.

    Without one, the time is solar noon in polar night and solar midnight under the midnight sun. So the
    night from sunset to sunrise lasts 24 hours in the first case, and no time in the second.
    """
    from astral import Observer, sun

    assert site.latitude is not None
    assert site.longitude is not None
    observer = Observer(site.latitude, site.longitude)

    def noon_s(of: date) -> float:
        # Near the date line, the local day is not the one that the longitude suggests.
        solar_s, local_s = (
            sun.noon(observer, of).timestamp(),
            datetime.combine(of, time(12), site.zone).timestamp(),
        )
        return solar_s + 86400 * round((local_s - solar_s) / 86400)

    def is_up(at_s: float) -> bool:
        return (
            sun.elevation(observer, datetime.fromtimestamp(at_s, UTC), with_refraction=False) > _HORIZON_DEG
        )

    up_s = noon_s(day)
    down_s = (up_s + noon_s(day + timedelta(days=-1 if rising else 1))) / 2
    if not is_up(up_s):
        return up_s, False
    if is_up(down_s):
        return down_s, False
    while abs(up_s - down_s) > 1:
        middle_s = (up_s + down_s) / 2
        up_s, down_s = (middle_s, down_s) if is_up(middle_s) else (up_s, middle_s)
    return up_s, True
