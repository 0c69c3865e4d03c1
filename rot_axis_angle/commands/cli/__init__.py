"""The executables. They set their signal handlers before they import anything slow.

`rot_axis_angle` starts in `main.py`, which parses the command line with `arguments.py` and calls a
function of `commands.py`. The two nodes start in `node_main.py`.
"""
