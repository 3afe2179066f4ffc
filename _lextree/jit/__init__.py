"""How kernels become machine code, and how that is cached and called.

Importing numba takes longer than decoding a short clip does. So `keys`, `loading` and `elf` do
without it, and the other modules are imported only when something must be compiled.
"""
