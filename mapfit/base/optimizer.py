"""LLVM's passes for a kernel, which give as fast a code as Numba's in much less time.

Numba optimises each function twice, and unrolls loops that gain nothing by it.
"""

from typing import Any

import llvmlite.binding as llvm


def optimize(module: Any, machine: Any, unroll: bool) -> None:
    """Reference counts are pruned early, since they keep a loop from being vectorised."""
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = True
    options.loop_unrolling = unroll
    options.loop_interleaving = options.slp_vectorization = False

    early = llvm.create_new_module_pass_manager()
    early.add_always_inliner_pass()
    early.add_sroa_pass()
    early.add_instruction_combine_pass()
    early.add_simplify_cfg_pass()
    early.add_refprune_pass()
    early.run(module, llvm.create_pass_builder(machine, options))

    builder = llvm.create_pass_builder(machine, options)
    usual = builder.getModulePassManager()
    usual.add_refprune_pass()
    usual.run(module, builder)
