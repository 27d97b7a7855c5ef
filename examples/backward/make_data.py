"""Write measured.csv: the final state of problem.toml from the modal reference, with 1% noise.

Run it in this folder: python make_data.py
"""

import numpy as np

import fdm
import spectral
import verify

problem = verify.load_problem("problem.toml")
x = np.linspace(0, problem.length, 101)
psi = fdm.add_noise(spectral.solve(problem, rtol=1e-8)(x, problem.T).value, 0.01, seed=0)
np.savetxt(
    "measured.csv", np.c_[x, psi], fmt=["%.2f", "%.6f"], delimiter=",", header="x,psi", comments=""
)
