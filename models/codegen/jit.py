"""Compiles a module of LLVM's for this processor, and gives its function `run` to Python."""

import ctypes
import os
import re
import threading
from collections.abc import Callable

from llvmlite import binding, ir

#: LLVM's context, which llvmlite shares, is for one thread at a time.
_COMPILING = threading.Lock()

MachineCode = Callable[..., None]


def host_features() -> str:
    """As LLVM lists them, such as "+avx2,-avx512f". With GRIDGAP_NO_AVX512 set, those of AVX-512 are all off."""
    binding.initialize_native_target()
    try:
        features = str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # some platforms do not tell
        return ""
    return re.sub(r"\+(avx512|avx10)", r"-\1", features) if os.environ.get("GRIDGAP_NO_AVX512") else features


def _target_machine() -> binding.TargetMachine:
    features = host_features()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(binding.get_host_cpu_name(), features, opt=2, jit=True)


def to_machine_code(write: Callable[[], ir.Module], pointers: int, integers: int) -> MachineCode:
    """The written module's `run` takes so many pointers and then 64-bit integers. It releases the GIL while it runs."""
    with _COMPILING:
        machine = _target_machine()
        module = binding.parse_assembly(str(write()))
        module.verify()

        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()  # states and sums move into registers; nothing else is rewritten
        passes.run(module, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options()))

        engine = binding.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * pointers, *[ctypes.c_int64] * integers)
        function = signature(engine.get_function_address("run"))
    vars(function)["engine"] = engine  # which owns the code
    return function
