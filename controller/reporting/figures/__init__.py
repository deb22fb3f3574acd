"""A comparison's figures for print, drawn with matplotlib.

`catalogue` says what each figure shows. `drawing` lays a figure out, and `panels` draws each of its
panels. `style` has the colours and sizes.
"""
