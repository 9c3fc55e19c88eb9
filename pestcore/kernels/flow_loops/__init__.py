"""The integrator that is compiled with each flow. `equations` is generated.

Each lane has its own time, step size and mode. The lanes try a step together, and whatever one of
them needs is done for all and kept by that one, so that no lane's result depends on another.

A `mode` is what stays fixed between events: the signs of the states, the side of each surface, a
time inside the current stretch, and which rows of a displacement are followed.
"""
