"""Each kernel's twin in plain NumPy, for work too small to be worth seconds of compiling.

A twin takes the kernel's arguments and gives its results. The kernel's docstring describes both.
"""
