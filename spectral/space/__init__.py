"""Eigenfunctions of intervals, rectangles and boxes, and projection onto them."""
