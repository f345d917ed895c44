#!/usr/bin/env python3
"""Checks that imports run down the layers, and that no files import each other.

Usage: layers.py [SOURCE_DIRECTORY]

Another crate than the library has no layers, and is checked for cycles alone.

An import is a `use`, or a path in the code that starts at a module of this crate. It leads to
the file that defines the name, through any re-exports. `mod x;` is no import, and neither is a
`pub use` of a name that its own file does not use.
"""

import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# From the bottom up. A module may import only from those before it.
LAYERS = (
    "parallel",
    "peers",
    "wording",
    "scramble",
    "vec3",
    "simd",
    "krylov",
    "harmonics",
    "model",
    "geometry",
    "fmm",
    "contact",
    "operators",
    "problem",
    "solve",
    "results",
    "driver",
    "distributed",
    "io",
)
ROOT = Path("lib.rs")
ITEMS = {"const", "enum", "fn", "static", "struct", "trait", "type", "union"}
TOKEN = re.compile(
    r"""
      (?P<skip> \s+ | //[^\n]* )
    | (?P<literal> [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)
                 | [bc]?"(?:\\.|[^"\\])*"
                 | b?'(?:\\.[^']*|[^'\\])' )
    | /\* | :: | \w+ | .
    """,
    re.VERBOSE | re.DOTALL,
)
COMMENT_MARK = re.compile(r"/\*|\*/")

Names = tuple[str, ...]
# For each file, the files that it imports, each with the place and path of one such import.
Graph = dict[Path, dict[Path, str]]


@dataclass(frozen=True)
class Use:
    """One leaf of a `use` tree. The name of a glob is `*`."""

    path: Names
    name: str
    line: int
    public: bool


@dataclass
class Module:
    """A file, or a `mod` block within one."""

    file: Path
    defined: set[str] = field(default_factory=set)
    uses: list[Use] = field(default_factory=list)
    # Every name or path outside a `use`, with its first line.
    paths: dict[Names, int] = field(default_factory=dict)


def tokenise(text: str) -> Iterator[tuple[str, int]]:
    """The tokens and their lines, without comments, and with `"` for every string or character."""
    place, line = 0, 1
    while match := TOKEN.match(text, place):
        end = match.end()
        if match.group() == "/*":
            depth = 1
            while depth and (mark := COMMENT_MARK.search(text, end)):
                depth += 1 if mark.group() == "/*" else -1
                end = mark.end()
        elif not match["skip"]:
            yield '"' if match["literal"] else match.group(), line
        line += text.count("\n", place, end)
        place = end


class Parser:
    """Reads one file into `modules`."""

    def __init__(self, file: Path, text: str, modules: dict[Names, Module]) -> None:
        self.file = file
        self.tokens = deque(tokenise(text))
        self.modules = modules
        self.line = 1

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[ahead][0] if ahead < len(self.tokens) else ""

    def take(self) -> str:
        token, self.line = self.tokens.popleft()
        return token

    def accept(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def module(self, name: Names) -> None:
        """Reads to the module's closing brace, or to the end of the file."""
        module = self.modules[name] = Module(self.file)
        depth, token = 0, ""
        while self.tokens and depth >= 0:
            previous, token = token, self.take()
            if token == "pub" and self.accept("("):
                while self.take() != ")":
                    pass
            elif token == "use" and self.peek() != "<":
                module.uses.extend(self.use_tree((), previous == "pub"))
            elif token == "mod":
                child = self.take()
                if self.accept("{"):
                    self.module((*name, child))
            elif token in ("{", "}"):
                depth += 1 if token == "{" else -1
            elif token in ITEMS and depth == 0 and previous not in ("'", "*", "<", ","):
                module.defined.add(self.peek())
            elif token == "macro_rules":
                module.defined.add(self.peek(1))
            elif token.isidentifier() and previous != "::":
                path = [token]
                while self.peek() == "::" and self.peek(1).isidentifier():
                    self.take()
                    path.append(self.take())
                # A lone name in lower case is a field or a variable, unless it is called.
                called = self.peek() in ("(", "!", "::") and previous not in (".", "fn")
                if len(path) > 1 or token[0].isupper() or called:
                    module.paths.setdefault(tuple(path), self.line)

    def use_tree(self, path: Names, public: bool) -> Iterator[Use]:
        self.accept("$")
        self.accept("::")
        if self.accept("{"):
            while not self.accept("}"):
                yield from self.use_tree(path, public)
                self.accept(",")
            return
        token = self.take()
        if token != "*" and not (token == "self" and path):
            path = (*path, token)
        if self.peek() == "::":
            yield from self.use_tree(path, public)
        else:
            name = "*" if token == "*" else self.take() if self.accept("as") else path[-1]
            yield Use(path, name, self.line, public)


class Crate:
    """All modules, and what their paths mean."""

    def __init__(self, source: Path) -> None:
        self.modules: dict[Names, Module] = {}
        for path in sorted(source.rglob("*.rs")):
            file = path.relative_to(source)
            name = file.with_suffix("").parts
            if file == ROOT or file.name == "mod.rs":
                name = name[:-1]
            Parser(file, path.read_text(encoding="utf-8"), self.modules).module(name)

    def resolve(self, scope: Names, path: Names, seen: frozenset[Names]) -> Names | None:
        """The full name at its definition of what `path` means in `scope`; None if not ours."""
        found = scope
        for k, name in enumerate(path):
            if found not in self.modules:
                break  # The rest is a variant or an associated item.
            if name == "crate":
                found = ()
            elif name == "super":
                found = found[:-1]
            elif name != "self":
                if k + 1 < len(path) and (*found, name) in self.modules:
                    found = (*found, name)
                elif (inner := self.look_up(found, name, seen)) is not None:
                    found = inner
                elif k == 0 or any(use.name == name for use in self.modules[found].uses):
                    return None
                else:
                    found = (*found, name)  # A macro defines it.
        return found

    def look_up(self, scope: Names, name: str, seen: frozenset[Names]) -> Names | None:
        """What one name means in `scope`. `seen` holds the look-ups that are under way."""
        module, full = self.modules[scope], (*scope, name)
        if name in module.defined:
            # The empty last part tells a function from a module of the same name.
            return (*full, "") if full in self.modules else full
        if full in seen:
            return None
        seen |= {full}
        for use in module.uses:
            if use.name == name:
                return self.resolve(scope, use.path, seen)
        if full in self.modules:
            return full
        for use in module.uses:
            origin = self.resolve(scope, use.path, seen) if use.name == "*" else None
            if origin in self.modules and (found := self.look_up(origin, name, seen)) is not None:
                return found
        return None

    def file_of(self, name: Names) -> Path:
        """The file of a module, or the file that defines an item."""
        if name not in self.modules:
            name = name[:-2] if name[-1] == "" else name[:-1]
        return self.modules[name].file

    def imports(self) -> Graph:
        graph: Graph = {module.file: {} for module in self.modules.values()}
        for scope, module in self.modules.items():
            plain = [(use.path, use.line) for use in module.uses if not use.public]
            for path, line in [*plain, *module.paths.items()]:
                found = self.resolve(scope, path, frozenset())
                # A module alone is only a prefix: the paths through it are the imports.
                if found is None or found in self.modules:
                    continue
                if (target := self.file_of(found)) != module.file:
                    where = f"{module.file}:{line}: {'::'.join(path)}"
                    graph[module.file].setdefault(target, where)
        return graph


def layer_of(file: Path) -> str:
    return file.parts[0].removesuffix(".rs")


def layer_faults(graph: Graph) -> Iterator[str]:
    """The modules that have no layer, and the imports that run upward."""
    heights = {name: k for k, name in enumerate((*LAYERS, layer_of(ROOT)))}
    for name in sorted({layer_of(file) for file in graph} - heights.keys()):
        yield f"module `{name}` is not in the list of layers"
    for file, targets in graph.items():
        for target, where in targets.items():
            own, other = layer_of(file), layer_of(target)
            if own in heights and other in heights and heights[other] > heights[own]:
                yield f"upward import from `{own}` to `{other}`: {where} (in {target})"


def shortest_route(graph: Graph, start: Path, end: Path) -> list[Path]:
    """The files from `start` to `end` along imports; empty if there is no way."""
    routes = {start: [start]}
    queue = deque([start])
    while queue and end not in routes:
        file = queue.popleft()
        for target in sorted(graph[file].keys() - routes.keys()):
            routes[target] = [*routes[file], target]
            queue.append(target)
    return routes.get(end, [])


def cycle_faults(graph: Graph) -> Iterator[str]:
    """The shortest cycle through each import that lies on one, the shortest of them first."""
    cycles: set[tuple[Path, ...]] = set()
    for file, targets in graph.items():
        for target in targets:
            if route := shortest_route(graph, target, file):
                first = route.index(min(route))
                cycles.add((*route[first:], *route[:first]))
    for cycle in sorted(cycles, key=lambda cycle: (len(cycle), cycle)):
        closed = (*cycle, cycle[0])
        places = (f"\n    {graph[file][closed[k + 1]]}" for k, file in enumerate(cycle))
        yield f"cycle: {' -> '.join(map(str, closed))}{''.join(places)}"


def main() -> int:
    source = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent / "src"
    if not (source / ROOT).is_file():
        print(f"{source} has no {ROOT}", file=sys.stderr)
        return 2
    graph = Crate(source).imports()
    faults = [*(() if sys.argv[1:] else layer_faults(graph)), *cycle_faults(graph)]
    for fault in faults:
        print(fault)
    print(f"{len(graph)} files, {sum(map(len, graph.values()))} imports, {len(faults)} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
