"""Adaptive product integration of the mode equation; docs/method.md describes it.

For y = u′ the equation of a mode is μy + I¹y + I^(1−α)y/λ = f_k/λ − u(0). A = 1 + ∫y cancels when A
is small, so the unknown is the gap A − E. Its source −∂ₜᵅE is a sum of positive terms, which gives
it relative accuracy at any size. For μ ≡ 0, E is 0 after t = 0, and the gap is A itself.

y holds the powers t^(j + m(1−α)), which is why the `mesh` is geometric. `weights` integrates the
kernel in closed form on its own element, by graded Gauss rules on near ones, and by their Radau
rule on far ones.
"""
