"""Executes PTX on the CPU: each kernel is translated to C++, instruction by instruction.

- An unknown instruction is an error. So is one whose bits the PTX does not fix: approximations,
  floating-point atomics, and arithmetic that ptxas may fuse.
- Misaligned accesses, accesses outside a live allocation, division by zero and divergent barriers
  are faults.
- Shared and local memory and registers start as garbage.
- The threads of four blocks at a time are interleaved at memory accesses, in a seeded random order.
  For a profile, warps run in lockstep instead, lowest address first.
- Calls, module-level `.global` variables, dynamic shared memory and 2D or 3D grids are refused.
"""
