"""Builds the compiled modules with AddressSanitizer in build/fuzz, and fuzzes them.

    python -m fuzz.run [--seconds N] [TARGET ...]
    python -m fuzz.run TARGET --replay FILE

It needs clang, its run-time headers and atheris. An input that fails is left in build/fuzz.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import atheris

from fuzz.sizes import shrunk

ROOT = Path(__file__).parent.parent
SCRATCH = ROOT / "build" / "fuzz"
TARGETS = {"parser": 1024, "sessions": 6000, "journal": 16_384, "link": 16_384}  # Most bytes.


def copy_sources() -> None:
    suffixes = {".py", ".pxd", ".pyi", ".h"}
    sources = [path for path in (ROOT / "gateway").rglob("*") if path.suffix in suffixes]
    for source in [
        *sources,
        *(ROOT / name for name in ("setup.py", "pyproject.toml", "README.md")),
    ]:
        text = source.read_text().replace("MADV_POPULATE_WRITE)", "MADV_NORMAL)")  # No prefaults.
        text = shrunk(text) if source.name == "codes.py" else text
        target = SCRATCH / source.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists() or target.read_text() != text:  # Else everything would rebuild.
            target.write_text(text)


def build() -> None:
    copy_sources()
    flags = "-fsanitize=address,fuzzer-no-link,integer-divide-by-zero -fno-omit-frame-pointer"
    flags += " -fsanitize-trap=integer-divide-by-zero -w"
    compiler = {"CC": "clang", "LDSHARED": "clang -shared", "CFLAGS": flags}
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(command, cwd=SCRATCH, env=os.environ | compiler, check=True)


def fuzz(target: str, seconds: int, replay: Path | None) -> int:
    corpus = SCRATCH / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    preload = [f"{atheris.path()}/asan_with_fuzzer.so"]
    if target != "parser":  # A preloaded libFuzzer looks for a mutator only as it is loaded.
        preload += map(str, Path(atheris.__file__).parent.glob("custom_mutator.*.so"))
    environment = os.environ | {
        "LD_PRELOAD": " ".join(preload),
        "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=16:malloc_context_size=4",
        # Small bytes objects come from Python's own pools, where a read past the end is not seen.
        "PYTHONMALLOC": "malloc" if target == "parser" else "pymalloc",
        "PYTHONPATH": f"{SCRATCH}:{ROOT}",
    }
    options = [f"-max_total_time={seconds}", f"-max_len={TARGETS[target]}", "-len_control=0"]
    options += ["-timeout=30", "-rss_limit_mb=2048", "-print_final_stats=1"]
    options += ["-entropic=0"]  # Its book-keeping of rare features costs as much as the inputs do.
    inputs = replay.resolve() if replay else corpus
    command = [sys.executable, "-m", f"fuzz.{target}", inputs, *options]
    return subprocess.run(command, cwd=SCRATCH, env=environment).returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="run one input")
    arguments = parser.parse_args()
    if set(arguments.targets) - set(TARGETS) or arguments.seconds < 1:
        parser.error(f"the targets are {', '.join(TARGETS)}, for at least a second each")
    build()
    targets = arguments.targets or TARGETS
    return int(any(fuzz(target, arguments.seconds, arguments.replay) for target in targets))


if __name__ == "__main__":
    sys.exit(main())
