"""mutmut's mutants of one file, each of which can be put into the imported module and taken out again."""

import ast
import importlib
import re
from collections.abc import Collection, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

import libcst as cst
from mutmut.mutation.file_mutation import create_mutations

ROOT = Path(__file__).resolve().parents[2]
# mutmut leaves decorated functions alone.
_DECORATOR = re.compile(r"^ *@(kernel\(\)|property|dataclass.*)$", re.MULTILINE)
_WORDING = re.compile(r"[a-z]{2,} [a-z]+")
_CONSTANT = re.compile(r"[A-Z_, ]+(:.*)? = ")


@dataclass(frozen=True)
class Mutant:
    path: str
    name: str
    """Of a function, of a method with its class, or `constants`."""
    source: str
    line: str
    """The line that differs, as `ast.unparse` writes it: formatting and edits elsewhere do not change it."""

    @property
    def key(self) -> str:
        return f"{short_name(self.path)}.{self.name}: {self.line}"

    @contextmanager
    def applied(self) -> Iterator[None]:
        module = importlib.import_module("controller." + self.path.removesuffix(".py").replace("/", "."))
        assert Path(module.__file__).is_relative_to(ROOT), f"{module.__file__} is not of this checkout"
        made: dict = {}
        exec(self.source, vars(module), made)
        target, changes = module, made
        if self.name != "constants":
            for part in self.name.split("."):
                target = getattr(target, part)
            # Other modules hold the function itself, so its code is replaced and not its name.
            target, (function,) = getattr(target, "fget", target), made.values()
            changes = {key: getattr(function, key) for key in ("__code__", "__defaults__", "__kwdefaults__")}
        before = {key: getattr(target, key) for key in changes}
        try:
            for key, value in changes.items():
                setattr(target, key, value)
            yield
        finally:
            for key, value in before.items():
                setattr(target, key, value)


def short_name(path: str) -> str:
    return Path(path).parent.name if path.endswith("/command.py") else Path(path).stem


def mutants_of(path: str, only: Collection[str] = ()) -> Iterator[Mutant]:
    """`path` is below controller/. `only` names functions; without it, all of them and the constants."""
    text = _DECORATOR.sub("", (ROOT / "controller" / path).read_text())
    with chdir(Path(__file__).parent):  # For setup.cfg.
        module, mutations, *_ = create_mutations(path, text)
    for name, part in _parts(module):
        if only and name not in only:
            continue
        nodes, lines = set(_walk(part)), _lines(module, part)
        if name == "constants":
            nodes = {node for node in nodes if isinstance(node, cst.BaseNumber | cst.SimpleString)}
        for mutation in mutations:
            if mutation.original_node in nodes and not _is_wording(mutation.original_node):
                changed = _lines(module, part.deep_replace(mutation.original_node, mutation.mutated_node))
                line = next(new for new, old in zip(changed, lines, strict=False) if new != old)
                yield Mutant(path, name, "\n".join(changed), line.strip())


def _parts(module: cst.Module) -> Iterator[tuple[str, cst.CSTNode]]:
    for node in module.body:
        if isinstance(node, cst.FunctionDef):
            yield node.name.value, node
        elif isinstance(node, cst.ClassDef):
            methods = [one for one in node.body.body if isinstance(one, cst.FunctionDef)]
            yield from ((f"{node.name.value}.{one.name.value}", one) for one in methods)
        elif _CONSTANT.match(_lines(module, node)[0]):
            yield "constants", node


def _walk(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    yield node
    for child in node.children:
        yield from _walk(child)


def _lines(module: cst.Module, node: cst.CSTNode) -> list[str]:
    return ast.unparse(ast.parse(module.code_for_node(node))).splitlines()


def _is_wording(node: cst.CSTNode) -> bool:
    return isinstance(node, cst.SimpleString) and bool(_WORDING.search(node.value))
