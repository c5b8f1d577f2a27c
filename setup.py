"""Compiles the order path. See "The compiled modules" in CONTRIBUTING.md.

A `.py` with a `.pxd` beside it is compiled. Constants, records and inline functions are written
once, in Python, and what Cython needs is derived here, so that Python, mypy and C cannot disagree.
"""

import ast
import enum
import gc
import os
import re
import runpy
import zlib
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("gateway")
DERIVED = Path("build/derived")
CONSTANTS = sorted([*PACKAGE.rglob("codes.py"), *PACKAGE.rglob("tags.py")])
# Cython does not see these as dependencies, so each derived module carries their checksum.
UNTRACKED = zlib.crc32(b"".join(path.read_bytes() for path in [Path("setup.py"), *CONSTANTS]))
C_FLAGS = ["-O2", "-fno-plt", "-g0", "-funsigned-char", "-fno-strict-aliasing", "-fwrapv"]
# Cython repeats these short cuts for Python objects wherever one is used, which no order does.
LESS_CODE = [
    f"-DCYTHON_{name}=0" for name in ("FAST_THREAD_STATE", "UNPACK_METHODS", "USE_PYLONG_INTERNALS")
] + ["-Wno-attributes"]  # clang ignores UNOPTIMISED, and would say so for each function.
# Most of the C runs once, at an import or in a constructor, or else only to raise an exception.
SET_UP_CODE = re.compile(
    r"^static (?!CYTHON_INLINE|__attribute__)(?=[^(=;\n]*\b"
    r"(?:__Pyx_|__pyx_(?!f_|pf_|pw_|getprop_)|__pyx_p[fw]_\w+__c?init__)\w*\()",
    re.MULTILINE,
)
UNOPTIMISED = '__attribute__((optimize("O0")))'
CORES = len(os.sched_getaffinity(0))
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # The annotations are mypy's; the C types are in the .pxd.
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
STDINT = "from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t"
C_TYPES = {
    "int": "int64_t",
    "i32": "int32_t",
    "u8": "uint8_t",
    "u16": "uint16_t",
    "u32": "uint32_t",
    "bool": "uint8_t",
    "Bytes": "char*",
}


def declare_constants(path: Path) -> list[str]:
    """Each integer and IntEnum of a `codes.py` or `tags.py`, as a C literal."""
    lines = ["cdef extern from *:"]
    for name, value in runpy.run_path(str(path)).items():
        if isinstance(value, int):
            lines.append(f'    const int64_t {name} "({value}LL)"')
        elif isinstance(value, enum.EnumType) and len(value):
            lines.append(f'    ctypedef enum {name} "int64_t":')
            lines += [f'        {member.name} "({member.value}LL)"' for member in value]
    return lines


def c_type(node: ast.expr) -> str:
    if isinstance(node, ast.Subscript):  # Array[item]
        return c_type(node.slice) + "*"
    name = ast.unparse(node)
    return C_TYPES.get(name, name + "*")


def c_field(name: str, node: ast.expr) -> str:
    match node:
        case ast.Subscript(ast.Name("Inline"), record):
            return f"{c_type(record)[:-1]} {name}[1]"
        case ast.Subscript(ast.Name("Annotated"), ast.Tuple([pointer, ast.Constant(count)])):
            return f"{c_type(pointer)[:-1]} {name}[{count}]"
    return f"{c_type(node)} {name}"


def declare_records(path: Path) -> list[str]:
    """Each class of a `records.pyi`, as a struct that begins with its base's fields."""
    lines: list[str] = []
    fields: dict[str, list[str]] = {"Record": []}
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.ImportFrom) and str(node.module).endswith(".records"):
            lines.append(ast.unparse(node).replace(" import ", " cimport "))
        elif isinstance(node, ast.ClassDef):
            fields[node.name] = fields[ast.unparse(node.bases[0])] + [
                "    " + c_field(ast.unparse(field.target), field.annotation)
                for field in node.body
                if isinstance(field, ast.AnnAssign)
            ]
            lines += [f"cdef struct {node.name}:", *fields[node.name]]
    return lines


def derive(path: Path, lines: list[str]) -> None:
    target, text = DERIVED / path, "\n".join([*lines, ""])
    target.parent.mkdir(parents=True, exist_ok=True)
    if not target.exists() or target.read_text() != text:  # Else everything would rebuild.
        target.write_text(text)


def derive_module(path: Path) -> None:
    """Moves each body that is declared `inline` to the .pxd, where other modules can see it."""
    source, declarations = path.read_text().splitlines(), []
    functions = [
        node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.FunctionDef)
    ]
    for line in path.with_suffix(".pxd").read_text().splitlines():
        if inline := re.search(r"cdef inline .* (\w+)\(", line):
            (function,) = (node for node in functions if node.name == inline[1])
            first, end = function.lineno - 1, function.end_lineno
            line = "\n".join([f"{line}:", *source[function.body[0].lineno - 1 : end]])
            source[first:end] = [""] * (end - first)  # Errors keep their line numbers.
        declarations.append(line)
    derive(path, [*source, f"# {UNTRACKED}"])
    derive(path.with_suffix(".pxd"), declarations)


def compiled_modules() -> list[Path]:
    return [path for path in sorted(PACKAGE.rglob("*.py")) if path.with_suffix(".pxd").exists()]


def derive_all() -> list[Path]:
    """Returns the modules to compile."""
    modules = compiled_modules()
    for path in modules:
        derive_module(path)
    for path in CONSTANTS:
        derive(path.with_suffix(".pxd"), [STDINT, *declare_constants(path)])
    for path in PACKAGE.rglob("records.pyi"):
        derive(path.with_suffix(".pxd"), [STDINT, *declare_records(path)])
    for path in [*PACKAGE.rglob("__init__.py"), PACKAGE / "native.pxd"]:
        derive(path, path.read_text().splitlines())
    return modules


def name_of(module: Path) -> str:
    return ".".join(module.with_suffix("").parts)


def extension(source: Path) -> Extension:
    return Extension(
        name_of(source),
        [str(source)],
        include_dirs=[str(PACKAGE)],
        depends=list(map(str, PACKAGE.rglob("*.h"))),
        extra_compile_args=[*C_FLAGS, *LESS_CODE],
    )


def translate(modules: list[Path]) -> list[str]:
    """Returns the C file of each derived module, having written those that are out of date."""
    from Cython.Build import cythonize  # Slow to import, and pip runs this file several times.

    gc.set_threshold(1_000_000)  # Cython makes a great many objects, and keeps most of them.
    translated = cythonize(
        [Extension(name_of(module), [str(DERIVED / module)]) for module in modules],
        build_dir="build/c",
        include_path=[str(DERIVED)],
        nthreads=CORES,
        quiet=True,
        compiler_directives=DIRECTIVES,
    )
    c_files = {each.name: Path(each.sources[0]) for each in translated}
    for path in c_files.values():
        text, count = SET_UP_CODE.subn(f"static {UNOPTIMISED} ", path.read_text())
        if count:
            path.write_text(text)
    return [str(c_files[name_of(module)]) for module in modules]


class Build(build_ext):
    def run(self) -> None:
        if self.editable_mode and os.environ.get("COMPILED_BY_MAKE"):
            return
        modules = derive_all()
        c_files = dict(zip(map(str, modules), translate(modules), strict=True))
        for each in self.extensions:
            each.sources = [c_files.get(source, source) for source in each.sources]
        self.parallel = CORES
        super().run()


if __name__ == "__main__":  # Cython's workers may import this file.
    setup(ext_modules=list(map(extension, compiled_modules())), cmdclass={"build_ext": Build})
