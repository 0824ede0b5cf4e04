"""Expression trees to machine code: SymPy differentiates, LLVM vectorises."""
