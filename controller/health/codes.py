"""Fault-code tables: what each code that a PLC or a status log reports means."""

import hashlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from controller.model.faults import FaultLevel

MOST_SUB = 999_999
# Codes of logs are numbered above every word that a PLC can report.
_PAIRS, _TEXTS = 1 << 64, 1 << 128


def pair_code(main: int, sub: int) -> int:
    """One number for `main:sub`. Like code 0, 0:0 is no fault."""
    return _PAIRS + main * (MOST_SUB + 1) + sub if main or sub else 0


def is_pair(code: int) -> bool:
    return _PAIRS <= code < _TEXTS


def plain_text(text: str) -> str:
    """Texts match whatever their case and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


class TextCode(int):
    """The code of an event that has only a text: a number made from the text, which it keeps."""

    text: str

    def __new__(cls, text: str) -> "TextCode":
        digest = hashlib.blake2b(plain_text(text).encode(errors="replace"), digest_size=16).digest()
        code = super().__new__(cls, _TEXTS + int.from_bytes(digest))
        code.text = text
        return code


@dataclass(frozen=True)
class CodeRule:
    """Matches the codes from `first` to `last`; as a mask, any of the bits of `first`; or a `text`."""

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
    text: str = ""
    """As `plain_text`, where * stands for anything."""


@dataclass(frozen=True)
class Code:
    """One fault that a turbine reports."""

    label: str
    rule: CodeRule | None
    """None for a code that the table does not list."""


class FaultCodeTable:
    def __init__(self, rules: Sequence[CodeRule]) -> None:
        self.rules = tuple(rules)
        self.has_pairs = any(is_pair(rule.last) for rule in rules)
        self._masks = [rule for rule in rules if rule.is_mask]
        self._bit_words = {rule.word for rule in self._masks}
        # A single code overrides the range around it, and a rule for one word overrides a rule for all.
        self._values = sorted(
            (rule for rule in rules if not rule.is_mask and not rule.text),
            key=lambda rule: (rule.last - rule.first, rule.word is None),
        )
        # Where several rows have one description, the gravest counts.
        described = sorted((rule for rule in rules if rule.description), key=lambda rule: rule.level)
        self._texts = {plain_text(rule.description): rule for rule in described}
        self._texts |= {rule.text: rule for rule in rules if rule.text}
        self._patterns = sorted(
            (rule for rule in rules if "*" in rule.text),
            key=lambda rule: (rule.text.count("*") - len(rule.text), -rule.level),
        )

    def decode(self, words: Sequence[int]) -> tuple[Code, ...]:
        """The faults in a turbine's words, each once. Codes of level OK are left out."""
        if self.has_pairs and len(words) > 1 and 0 <= words[0] < 1 << 32 and 0 <= words[1] <= MOST_SUB:
            words = (pair_code(int(words[0]), int(words[1])), 0, *words[2:])
        codes = (code for word, value in enumerate(words, 1) if value for code in self._decode(word, value))
        return tuple(dict.fromkeys(c for c in codes if c.rule is None or c.rule.level != FaultLevel.OK))

    def _decode(self, word: int, value: int) -> Iterator[Code]:
        if isinstance(value, TextCode):
            yield Code(f"text {value.text[:200]!r}", self._text_rule(plain_text(value.text)))
            return
        applies = (word,) if word in self._bit_words else (word, None)
        if is_pair(value):
            main, sub = divmod(value - _PAIRS, MOST_SUB + 1)
            yield Code(f"code {main}:{sub}", self._rule(value, applies) or self._rule(main, applies))
            return
        if found := self._rule(value, applies):
            yield Code(f"code {value}", found)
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

    def _rule(self, value: int, applies: tuple[int | None, ...]) -> CodeRule | None:
        return next((r for r in self._values if r.first <= value <= r.last and r.word in applies), None)

    def _text_rule(self, text: str) -> CodeRule | None:
        return self._texts.get(text) or next((r for r in self._patterns if _fits(text, r.text)), None)


def _fits(text: str, pattern: str) -> bool:
    first, *middle, last = pattern.split("*")
    if not text.startswith(first):
        return False
    rest = text[len(first) :]
    for part in middle:
        if part not in rest:
            return False
        rest = rest[rest.index(part) + len(part) :]
    return rest.endswith(last)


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
