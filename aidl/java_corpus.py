#!/usr/bin/env python3
"""Compiles the Java for every file of the corpus against Android's classes, without a warning.

usage: java_corpus.py SOFTBINDER CORPUS ANDROID_JAR
"""

import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

PACKAGE = re.compile(r"^\s*package\s+([\w.]+)\s*;", re.MULTILINE)
DECLARED = re.compile(r"^[^/*\n]*\bparcelable\s+([\w.]+)\s*(<[^>]*>)?[^{;]*;", re.MULTILINE)
IMPORTED = re.compile(r"^\s*import\s+([\w.]+)\s*;", re.MULTILINE)
QUALIFIED = re.compile(r"\b(?:[a-z]\w*\.)+[A-Z]\w*")
MEMBERS = """
    public static final android.os.Parcelable.Creator<{0}> CREATOR = null;
    public void readFromParcel(android.os.Parcel parcel) {{}}
    @Override public void writeToParcel(android.os.Parcel parcel, int flags) {{}}
    @Override public int describeContents() {{ return 0; }}
"""


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-3000:]}")
    return done.stderr


def hand_written(corpus: Path) -> dict[str, str]:
    """The type parameters of each class that the files declare or import, by its name."""
    classes: dict[str, str] = {}
    for file in sorted(corpus.rglob("*.aidl")):
        text = file.read_text(errors="replace")
        package = "".join(PACKAGE.findall(text)[:1])
        for name in IMPORTED.findall(text):
            classes.setdefault(name, "")
        for name, parameters in DECLARED.findall(text):
            classes[f"{package}.{name}" if package and name[0].isupper() else name] = parameters
    return classes


def stand_in(name: str, classes: dict[str, str]) -> str:
    """A parcelable that does nothing, with those nested in it."""
    simple = name.rpartition(".")[2]
    below = (other.removeprefix(f"{name}.") for other in classes if other.startswith(f"{name}."))
    nested = sorted({f"{name}.{rest.partition('.')[0]}" for rest in below})
    body = MEMBERS.format(simple) + "".join("static " + stand_in(it, classes) for it in nested)
    return f"public class {simple}{classes.get(name, '')} implements android.os.Parcelable {{{body}}}\n"


def write_stand_ins(corpus: Path, generated: Path, folder: Path, kept: set[str]) -> None:
    classes = hand_written(corpus)
    outermost = {match[0] for name in classes if (match := re.match(r"([a-z]\w*\.)*[A-Z]\w*", name))}
    for name in outermost - kept:
        path = name.replace(".", "/") + ".java"
        if not (generated / path).exists():
            package = name.rpartition(".")[0]
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            header = f"package {package};\n" if package else ""
            (folder / path).write_text(f'{header}@SuppressWarnings("rawtypes") {stand_in(name, classes)}')


def javac(sources: Path, class_path: Sequence[Path], out: Path, *options: str) -> int:
    files = sorted(sources.rglob("*.java"))
    if files:
        quick = ["-J-XX:+UseSerialGC", "-J-XX:TieredStopAtLevel=1", "-proc:none", "-g:none"]
        run("javac", *quick, *options, "-cp", ":".join(map(str, class_path)), "-d", out, *files)
    return len(files)


def main(softbinder: str, corpus: Path, android: Path, scratch: Path) -> None:
    # The corpus is Android 10's, whose hidden classes have changed since. So only what generated code
    # itself calls, and the interfaces that have no file, come from the jar.
    stubs = (name for name in zipfile.ZipFile(android).namelist() if name.endswith("$Stub.class"))
    kept = {name.removesuffix("$Stub.class").replace("/", ".") for name in stubs}
    with_file = {file.stem for file in corpus.rglob("*.aidl")}
    known = sorted(name for name in kept & hand_written(corpus).keys() if name.rpartition(".")[2] not in with_file)
    (scratch / "known.aidl").write_text("".join(f"interface {name};\n" for name in known))

    compiler = (softbinder, "aidl", "--lang", "java", "-p", scratch / "known.aidl", "-o")
    log = run(*compiler, scratch / "all", corpus)
    # Some names have several definitions, of which a run generates the first.
    again = re.findall(r"is defined again.*\n *--> (.*):\d+:\d+", log)
    for number, file in enumerate(again):
        paths = (name.replace(".", "/") + ".aidl" for name in QUALIFIED.findall(Path(file).read_text()))
        roots = [f"-I{str(found).removesuffix(path)}" for path in paths for found in list(corpus.rglob(path))[:1]]
        run(*compiler, scratch / f"again{number}", *roots, file)

    kept |= {f"android.os.{name}" for name in ("IBinder", "IInterface", "Parcel", "Parcelable", "ParcelFileDescriptor")}
    write_stand_ins(corpus, scratch / "all", scratch / "stand-ins", kept | {"java.util.List", "java.util.Map"})
    javac(scratch / "stand-ins", [android], scratch / "classes")

    strict, class_path = ("-Xlint:all,-classfile", "-Werror"), [scratch / "classes", android]
    total = javac(scratch / "all", class_path, scratch / "classes", *strict)
    for number in range(len(again)):
        total += javac(scratch / f"again{number}", class_path, scratch / "others", *strict)
    if total < 600:
        sys.exit(f"only {total} files were generated")
    print(f"java-corpus: {total} files compile")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), Path(work))
