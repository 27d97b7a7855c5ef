"""Judging a scheme against the reference: orders, a verdict and its reason.

`study`, `assertion` and `stored` are the ways in. They choose `levels`, make `runs` and read the
`output`; `survey` separates the errors, `rule` decides orders and limits, and `measure` fills in
the `record`.
"""
