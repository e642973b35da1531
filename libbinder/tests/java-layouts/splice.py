"""Builds the Java program that prints android14.txt: splice.py ANDROID_SOURCES OUTPUT_FOLDER.

Android's classes cannot be compiled outside its tree. So Samples.java holds skeletons, and each of
its `//@ FILE PATTERN...` lines is replaced with Android's own declarations that match.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

WHOLE_FILES = ["net/Uri", "util/ArrayMap", "util/ArraySet", "util/ContainerHelpers", "util/MapCollections"]


def load(sources: Path, name: str) -> str:
    """A file without its comments, package, Android imports and annotations."""
    text = (sources / f"{name}.java").read_text()
    token = r'("(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\])\')|/\*.*?\*/|//[^\n]*|@[\w.]+(?:\([^)]*\))?'
    text = re.sub(token, lambda found: found[1] or "", text, flags=re.S)
    return re.sub(r"^(package|import (?!java\.)).*$", "", text, flags=re.M)


def declarations(text: str, pattern: str) -> Iterator[str]:
    """The class members whose name, with what follows it, matches the pattern."""
    for found in re.finditer(rf"^ {{4,5}}\w[^\n;{{=(]* {pattern}[^;{{]*[;{{]", text, flags=re.M):
        end, depth = found.end(), int(found[0].endswith("{"))
        while depth:
            depth += {"{": 1, "}": -1}.get(text[end], 0)
            end += 1
        yield text[found.start() : end]


def splice(sources: Path, directive: re.Match[str]) -> str:
    name, *patterns = directive[1].split()
    text = load(sources, name)
    members = [list(declarations(text, pattern)) for pattern in patterns]
    if not all(members):
        sys.exit(f"{name}.java lacks {patterns[members.index([])]}")
    return "\n".join(member for matching in members for member in matching)


def main(sources: Path, output: Path) -> None:
    for name in WHOLE_FILES:
        (output / f"{Path(name).name}.java").write_text(load(sources, name))
    skeletons = Path(__file__).with_name("Samples.java").read_text()
    (output / "Samples.java").write_text(re.sub(r"//@ (.*)", lambda line: splice(sources, line), skeletons))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
