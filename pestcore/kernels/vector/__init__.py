"""Numbers in vector lanes, for numba: one instruction works on many cells.

The loops and the generated equations are written as for one cell. The vectors are explicit, so
nothing depends on the compiler choosing to vectorise, and a lane's bits never depend on its
neighbours or on the processor's vector width.
"""
