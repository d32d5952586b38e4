"""Fault-code tables: what each word that a PLC reports means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from controller.model.faults import FaultLevel


@dataclass(frozen=True)
class CodeRule:
    """Matches the codes from `first` to `last`; or, as a mask, any of the bits of `first`."""

    first: int
    last: int
    level: FaultLevel
    description: str = ""
    is_mask: bool = False
    word: int | None = None
    """The fault-code tag that it applies to, from 1; None for all."""
    thermal: bool = False
    """An FL2 whose limit follows from the estimated R_th."""
    limit_share: float | None = None
    limit_kw: float | None = None
    """An FL2 with none of the three limits gets the cautious one."""


@dataclass(frozen=True)
class Code:
    """One fault that a turbine reports."""

    label: str
    rule: CodeRule | None
    """None for a code that the table does not list."""


class FaultCodeTable:
    def __init__(self, rules: Sequence[CodeRule]) -> None:
        self.rules = tuple(rules)
        self._masks = [rule for rule in rules if rule.is_mask]
        self._bit_words = {rule.word for rule in self._masks}
        # A single code overrides the range around it, and a rule for one word overrides a rule for all.
        self._values = sorted(
            (rule for rule in rules if not rule.is_mask),
            key=lambda rule: (rule.last - rule.first, rule.word is None),
        )

    def decode(self, words: Sequence[int]) -> tuple[Code, ...]:
        """The faults in a turbine's words, each once. Codes of level OK are left out."""
        codes = (code for word, value in enumerate(words, 1) if value for code in self._decode(word, value))
        return tuple(dict.fromkeys(c for c in codes if c.rule is None or c.rule.level != FaultLevel.OK))

    def _decode(self, word: int, value: int) -> Iterator[Code]:
        applies = (word,) if word in self._bit_words else (word, None)
        for rule in self._values:
            if rule.first <= value <= rule.last and rule.word in applies:
                yield Code(f"code {value}", rule)
                return
        masks = [rule for rule in self._masks if rule.word in applies]
        if not masks:
            yield Code(f"code {value}", None)
            return
        # A signed register with its top bit set arrives as a negative number.
        unknown = value = value if value > 0 else value & (0xFFFF if value >= -0x8000 else 0xFFFFFFFF)
        for rule in masks:
            if value & rule.first:
                unknown &= ~rule.first
                yield Code(f"word {word} bits {value & rule.first:#x}", rule)
        if unknown:
            yield Code(f"word {word} bits {unknown:#x}", None)


DEFAULT_CODES = FaultCodeTable(
    [
        CodeRule(101, 101, FaultLevel.FL1, "redundant sensor failed"),
        CodeRule(102, 102, FaultLevel.FL1, "bearing vibration"),
        CodeRule(103, 103, FaultLevel.FL1, "slight misalignment"),
        CodeRule(201, 201, FaultLevel.FL2, "generator cooling fault", thermal=True),
        CodeRule(202, 202, FaultLevel.FL2, "stator inter-turn short", limit_share=0.4),
        CodeRule(203, 203, FaultLevel.FL2, "rotor inter-turn short", limit_share=0.4),
        CodeRule(301, 301, FaultLevel.FL3, "phase-to-phase short"),
        CodeRule(302, 302, FaultLevel.FL3, "phase-to-ground short"),
    ]
)
