"""Compiles the order path. See "The compiled modules" in CONTRIBUTING.md.

Every `.py` with a `.pxd` beside it is joined into one extension. Cython then writes its support
code once, and the C compiler sees the whole path. Constants and records are written once, in
Python, and what Cython needs is derived here, so that Python, mypy and C cannot disagree.
"""

import ast
import builtins
import enum
import gc
import os
import re
import runpy
from pathlib import Path
from typing import NamedTuple

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("gateway")
DERIVED = Path("build/derived")
JOINED = PACKAGE / "_compiled.py"
C_FLAGS = ["-O2", "-fno-plt", "-g0", "-funsigned-char", "-fno-strict-aliasing", "-fwrapv"]
C_FLAGS += ["-Wno-sign-compare"]  # Sizes are signed here, and sizeof is not.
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
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # The annotations are mypy's; the C types are in the .pxd.
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
CIMPORT = re.compile(r"^from ([\w.]+) cimport (\([^)]*\)|.*)\n", re.MULTILINE)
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


class Import(NamedTuple):
    verb: str
    origin: str
    name: str


class Module:
    """A compiled module, taken apart into what it imports, what it defines and its text."""

    def __init__(self, path: Path) -> None:
        self.name = ".".join(path.with_suffix("").parts)
        source, declarations = path.read_text(), path.with_suffix(".pxd").read_text()
        self.imports = {  # By the name that it goes by here.
            alias or name: Import("cimport", origin, name)
            for origin, names in CIMPORT.findall(declarations)
            for name, alias in re.findall(r"([\w*]+)(?: as (\w+))?", names)
        }
        self.declarations = CIMPORT.sub("", declarations)
        self.defines: list[str] = []
        self.tree = ast.parse(source)
        for node in list(self.tree.body):
            match node:
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    self.defines.append(name)
                case ast.Assign([target]) | ast.AnnAssign(target):
                    self.defines += re.findall(r"\w+", ast.unparse(target))
                case ast.ImportFrom(origin, names):
                    self.tree.body.remove(node)
                    for each in names:
                        self.imports[each.asname or each.name] = Import("import", origin, each.name)
                case ast.If():  # It holds the imports that are only for mypy.
                    self.tree.body.remove(node)

    def rename(self, old: str, new: str) -> None:
        word = re.compile(rf"(?<![\w.]){old}\b")
        self.declarations = word.sub(new, self.declarations)
        for node in ast.walk(self.tree):
            match node:
                case ast.Name(name) if name == old:
                    node.id = new
                case ast.Call(ast.Attribute(ast.Name("cython")), [ast.Constant(str()) as kind, *_]):
                    kind.value = word.sub(new, kind.value)  # As in cython.cast("Order*", at).


def compiled_modules() -> dict[str, Module]:
    """Each comes after those that it uses."""
    paths = [path.with_suffix(".py") for path in sorted(PACKAGE.rglob("*.pxd"))]
    waiting = {module.name: module for module in map(Module, filter(Path.exists, paths))}
    placed: dict[str, Module] = {}

    def place(name: str) -> None:
        if module := waiting.pop(name, None):
            for each in module.imports.values():
                place(each.origin)
            placed[name] = module

    for name in list(waiting):
        place(name)
    return placed


def join(modules: dict[str, Module]) -> None:
    """Puts the modules in one namespace. An import whose name is taken there gets another."""
    owners = dict.fromkeys(vars(builtins), "Python")
    for module in modules.values():
        for name in module.defines:
            if owners.setdefault(name, module.name) != module.name:
                raise SystemExit(
                    f"{owners[name]} and {module.name} both define {name}: rename one."
                )
    imports: dict[str, Import] = {}
    for module in modules.values():
        for alias, wanted in module.imports.items():
            name = wanted.name
            if wanted.origin not in modules:
                if name in owners or imports.get(name, wanted) != wanted:
                    name = f"{wanted.origin}.{name}".replace(".", "_")
                imports[name] = wanted
            if name != alias:
                module.rename(alias, name)
    lines: dict[str, list[str]] = {"import": [], "cimport": []}
    for alias, (verb, origin, name) in sorted(imports.items(), key=lambda each: each[1].origin):
        lines[verb].append(f"from {origin} {verb} {name}" + f" as {alias}" * (alias != name))
    for module in modules.values():
        lines["import"] += [f"# {module.name}", ast.unparse(module.tree)]
        lines["cimport"] += [f"# {module.name}", module.declarations]
    defined_by = {name: module.defines for name, module in modules.items()}
    derive(JOINED, [*lines["import"], f"DEFINED_BY = {defined_by}"])  # See compiled.py.
    derive(JOINED.with_suffix(".pxd"), ["cimport cython", *lines["cimport"]])


def derive_all() -> None:
    join(compiled_modules())
    for path in [*PACKAGE.rglob("codes.py"), *PACKAGE.rglob("tags.py")]:
        derive(path.with_suffix(".pxd"), [STDINT, *declare_constants(path)])
    for path in PACKAGE.rglob("records.pyi"):
        derive(path.with_suffix(".pxd"), [STDINT, *declare_records(path)])
    for path in PACKAGE.rglob("__init__.py"):
        derive(path, [])
    derive(PACKAGE / "native.pxd", (PACKAGE / "native.pxd").read_text().splitlines())


def translate() -> Path:
    """Returns the extension's C file, having written it if it was out of date."""
    from Cython.Compiler import (
        Errors,
        Main,
    )  # Slow to import, and pip runs this file several times.

    target = Path("build/compiled.c")
    newest = max(path.stat().st_mtime for path in [Path("setup.py"), *DERIVED.rglob("*.p*")])
    if target.exists() and target.stat().st_mtime > newest:
        return target
    gc.disable()  # Cython makes a great many objects, and keeps most of them.
    Errors.LEVEL = 2  # Else it frowns on each `inline` in a .pxd, which it honours all the same.
    draft = target.with_stem("draft")
    result = Main.compile(
        str(DERIVED / JOINED),
        output_file=str(draft),
        include_path=[str(DERIVED)],
        compiler_directives=DIRECTIVES,
    )
    if result.num_errors:
        raise SystemExit("Cython could not translate the compiled modules.")
    target.write_text(SET_UP_CODE.sub(f"static {UNOPTIMISED} ", draft.read_text()))
    return target


class Build(build_ext):
    def run(self) -> None:
        if self.editable_mode and os.environ.get("COMPILED_BY_MAKE"):
            return
        derive_all()
        self.extensions[0].sources = [str(translate())]
        super().run()


if __name__ == "__main__":
    flags = os.environ.get("CFLAGS", "").split()  # Last, so that CFLAGS=-O0 gives a quick build.
    extension = Extension(
        "gateway._compiled",
        [],
        include_dirs=[str(PACKAGE)],
        depends=list(map(str, PACKAGE.rglob("*.h"))),
        extra_compile_args=[*C_FLAGS, *LESS_CODE, *flags],
    )
    setup(ext_modules=[extension], cmdclass={"build_ext": Build})
