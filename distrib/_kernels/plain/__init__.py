"""Each kernel's fallback in plain NumPy, for work too small to be worth seconds of compiling.

A fallback has the kernel's arguments and results, which the kernel's docstring describes.
"""
