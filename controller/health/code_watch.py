"""The fault codes that stand on each turbine."""

from collections.abc import Iterator
from functools import lru_cache

from controller.health.codes import Code, FaultCodeTable
from controller.health.finding import Finding
from controller.health.settings import HealthSettings
from controller.model.farm import Farm
from controller.model.faults import FaultLevel

Words = tuple[int, ...]


class CodeWatch:
    """A code counts at once, lingers after it goes, and stays for as long as the words cannot be read."""

    def __init__(self, farm: Farm, settings: HealthSettings, table: FaultCodeTable) -> None:
        self._ratings_kw: list[float] = farm.ratings_kw.tolist()
        self._settings = settings
        self._decode = lru_cache(maxsize=4096)(table.decode)
        self._read: tuple[Words | None, ...] = (None,) * farm.size
        self._standing: list[dict[Code, Words]] = [{} for _ in farm.names]
        self._gone_s: dict[int, dict[Code, float]] = {}
        """How long each lingering code has been gone, by turbine."""

    def update(self, codes: tuple[Words | None, ...], dt_s: float) -> set[int]:
        """Returns the turbines whose standing codes changed."""
        before, self._read = self._read, codes
        moved = set() if codes == before else {i for i, words in enumerate(codes) if words != before[i]}
        return {i for i in moved | self._gone_s.keys() if self._update_turbine(i, dt_s)}

    def _update_turbine(self, index: int, dt_s: float) -> bool:
        words, gone_s = self._read[index], self._gone_s.pop(index, {})
        if words is None:
            return False
        before = self._standing[index]
        standing = dict.fromkeys(self._decode(words), words)
        for code in before.keys() - standing.keys():
            absent_s = gone_s[code] + dt_s if code in gone_s else 0.0
            # An FL3 need not linger: it has latched.
            if absent_s < self._settings.code_clear_s and self._level(code) != FaultLevel.FL3:
                standing[code] = before[code]
                self._gone_s.setdefault(index, {})[code] = absent_s
        self._standing[index] = standing
        return standing.keys() != before.keys()

    def use(self, table: FaultCodeTable) -> None:
        self._decode = lru_cache(maxsize=4096)(table.decode)
        for index, words in enumerate(self._read):
            self.restore(index, [*self.save(index), *([] if words is None else [list(words)])])
            self._update_turbine(index, 0.0)

    def readable(self, index: int) -> bool:
        return self._read[index] is not None

    def cooling_coded(self, index: int) -> bool:
        return any(code.rule and code.rule.thermal for code in self._standing[index])

    def findings(self, index: int) -> Iterator[Finding]:
        for code in sorted(self._standing[index], key=lambda code: code.label):
            if code.rule is None:
                kind, words = "unknown-code", f"unknown {code.label}"
            else:
                kind, about = "cooling-fault" if code.rule.thermal else "fault-code", code.rule.description
                words = f"{about} ({code.label})" if about else code.label
            yield Finding(kind, self._level(code), words, self._limit_kw(code, self._ratings_kw[index]))

    def _level(self, code: Code) -> FaultLevel:
        return code.rule.level if code.rule else FaultLevel[self._settings.unknown_code_level]

    def _limit_kw(self, code: Code, rated_kw: float) -> float | None:
        rule = code.rule
        if self._level(code) != FaultLevel.FL2 or (rule and rule.thermal and self._settings.thermal.enabled):
            return None
        if rule and rule.limit_kw is not None:
            return rule.limit_kw
        if rule and rule.limit_share is not None:
            return rule.limit_share * rated_kw
        return self._settings.cautious_share * rated_kw

    def save(self, index: int) -> list[list[int]]:
        """The words as they were read, so that a corrected table applies to them after a restart."""
        return [[int(word) for word in words] for words in dict.fromkeys(self._standing[index].values())]

    def restore(self, index: int, saved: list[list[int]]) -> None:
        self._standing[index] = {code: words for words in map(tuple, saved) for code in self._decode(words)}
