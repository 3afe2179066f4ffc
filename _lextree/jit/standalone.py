"""Compiling a lean kernel to an object file that needs nothing of numba's."""

from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.collector import no_collections
from _lextree.jit.entry_point import Unsupported, entry_point
from _lextree.jit.llvm import target_machine


def compile_standalone(callee: Any, examples: tuple[object, ...], symbol: str) -> Bundle:
    """The code for `load_function`, or an empty bundle if only numba can call this kernel."""
    with no_collections():
        arguments = tuple(map(numba.typeof, examples))
        callee.compile(arguments)
        signature = next(one for one in callee.nopython_signatures if one.args == arguments)
        module = llvm.parse_assembly(callee.inspect_llvm(arguments))
        # The kernel comes first, and then whatever it calls.
        body = next(function for function in module.functions if not function.is_declaration)
        try:
            entry = entry_point(symbol, body, signature)
        except Unsupported:
            return Bundle({}, {})
        entry.triple, entry.data_layout = module.triple, module.data_layout
        module.link_in(llvm.parse_assembly(str(entry)))
        machine = target_machine()
        _keep_only(symbol, module, machine)
        values = [*module.functions, *module.global_variables]
        needed = [value.name for value in values if value.is_declaration]
        is_dynamic = any(value.name.startswith("numba.dynamic") for value in values)
        if is_dynamic or any(name.startswith(("numba", "_numba", "NRT")) for name in needed):
            return Bundle({}, {})
        python_symbols = [name for name in needed if name.startswith(("Py", "_Py"))]
        code = np.frombuffer(machine.emit_object(module), np.uint8)
    return Bundle({"symbol": symbol, "python_symbols": python_symbols}, {"object": code})


def _keep_only(symbol: str, module: Any, machine: Any) -> None:
    """Hide all other names, and drop what is then unused: code, and most of an array's fields."""
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_dead_arg_elimination_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_strip_dead_prototype_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
