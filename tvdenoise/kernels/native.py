"""Compiles traced vector code with LLVM alone, and keeps the machine code on disk.

Code that is traced from start to end needs nothing of numba, whose import and first call take
longer than denoising a small picture does. numba's settings for cache and processor apply here too.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import ir

from tvdenoise.kernels import jit
from tvdenoise.kernels.stopwatch import off_the_clock

INT64 = ir.IntType(64)
Emitter = Callable[..., None]
"""Given a builder and a value for each argument, it emits a function's body."""

_NAME = "kernel"
_LOCK = threading.Lock()


@functools.cache
def _llvm() -> Any:
    """LLVM is imported on first use, because that is slow and the window opens without it."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and its features, as LLVM spells them."""
    binding = _llvm()
    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system
            features = ""
    return name, features


@off_the_clock()
def function(key: str, kinds: Sequence[ir.Type], emit: Emitter) -> Any:
    """A function of integers and addresses, which releases the GIL.

    `key` must differ wherever the emitted code does.
    """
    with _LOCK:
        binding = _llvm()
        about = key, llvmlite.__version__, binding.get_process_triple(), processor()
        name = f"{hashlib.sha256(repr(about).encode()).hexdigest()[:32]}.kernel"
        paths = [folder / name for folder in _cache_folders()] if jit.cacheable(key) else []
        if (code := next(filter(None, map(_read, paths)), None)) is None:
            jit.announce()
            machine = _machine()
            code = machine.emit_object(_optimised(machine, kinds, emit))
            any(_write(path, code) for path in paths)
        empty = binding.parse_assembly("", binding.create_context())
        engine = binding.create_mcjit_compiler(empty, _machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        arguments = (ctypes.c_int64 if kind == INT64 else ctypes.c_void_p for kind in kinds)
        compiled: Any = ctypes.CFUNCTYPE(None, *arguments)(engine.get_function_address(_NAME))
        # Another thread may still be running the code while the interpreter exits.
        engine.detach()
    return compiled


def assembly(kinds: Sequence[ir.Type], emit: Emitter) -> str:
    machine = _machine()
    return machine.emit_assembly(_optimised(machine, kinds, emit))


def _machine() -> Any:
    binding, (name, features) = _llvm(), processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    # LLVM's loader takes only these kinds of relocation.
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, reloc, "jitdefault", jit=True)


def _optimised(machine: Any, kinds: Sequence[ir.Type], emit: Emitter) -> Any:
    binding, module = _llvm(), ir.Module()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    traced = ir.Function(module, ir.FunctionType(ir.VoidType(), kinds), _NAME)
    builder = ir.IRBuilder(traced.append_basic_block())
    emit(builder, *traced.args)
    builder.ret_void()
    parsed = binding.parse_assembly(str(module), binding.create_context())
    parsed.verify()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(parsed, passes)
    return parsed


def _cache_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "tvdenoise")
        return
    yield Path(__file__).with_name("__pycache__")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    own = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    if (folder := Path(os.path.expanduser(own or usual), "tvdenoise")).is_absolute():
        yield folder


def _read(path: Path) -> bytes | None:
    """Each file starts with its digest, since damaged code would crash the process."""
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if content[:32] == hashlib.sha256(content[32:]).digest():
            return content[32:]
    return None


def _write(path: Path, code: bytes) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(code).digest() + code)
    except OSError:
        return False
    return True
