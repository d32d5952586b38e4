"""What can be wrong with rules only in view of the rest of the farm file."""

from collections.abc import Callable, Collection, Sequence

from controller.control.rules.settings import RuleSettings
from controller.control.rules.site import SiteSettings
from controller.errors import InputError
from controller.model.farm import Farm
from controller.model.selection import select

_MOST_OVER_RATED = 100


def check_rules(
    rules: Sequence[RuleSettings],
    site: SiteSettings,
    farm: Farm,
    extra_tags: Collection[str] | None,
    place: Callable[..., str],
) -> list[str]:
    """Raises InputError, or returns warnings. `extra_tags` are those that links read; None without links."""
    warnings = []
    for number, rule in enumerate(rules):
        try:
            rated_kw = min(farm.ratings_kw[farm.index(name)] for name in select(farm, rule.turbines))
        except InputError as error:
            raise InputError(f"{place('rules', number, 'turbines')}: {error}") from None
        unread = [name for name in rule.when.extra_tags if extra_tags is not None and name not in extra_tags]
        for wrong, key, why in (
            (rule.name in (other.name for other in rules[:number]), "name", "an earlier rule has this name"),
            (
                rule.limit_kw > _MOST_OVER_RATED * rated_kw,
                "limit_kw",
                "it is far above rated power. Is it in kW?",
            ),
            (
                rule.when.needs_time and not site.time_zone,
                "when",
                "a rule with times or dates needs site.time_zone, such as Europe/Berlin",
            ),
            (
                rule.when.needs_sun and site.latitude is None,
                "when",
                "sunset and sunrise need site.latitude and site.longitude",
            ),
            (
                unread,
                "when",
                f"no link reads {', '.join(unread)}. Add it to the extra_tags of a link or the meter",
            ),
        ):
            if wrong:
                raise InputError(f"{place('rules', number, key)}: {why}")
        if 0 < rule.limit_kw < 0.01 * rated_kw:
            warnings.append(
                f"Rule {rule.name} has a limit of {rule.limit_kw:g} kW, under 1 % of rated. Is it in kW?"
            )
    return warnings
