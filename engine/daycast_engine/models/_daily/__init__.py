"""The one-factor model that the ADS and CREA families share.

For series i in its period τ, on a daily or monthly clock t,

    y_τ = trend_τ + β a_τ(x) + Σ γ_j y_{τ−j} + u_τ,    x_t = Σ φ_k x_{t−k} + ε_t,    Var x = 1,

where a_τ takes the factor's last value, its average or its sum over the period. The families differ in what they
read and in their defaults.
"""
