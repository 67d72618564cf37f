"""A script for PyDSTool itself: the Brusselator's Hopf point, by PyCont. Only the first call is contcanni's."""

import contcanni as cc

dst = cc.import_pydstool()  # from here on, `from PyDSTool import *` works too

spec = dst.args(name="brusselator", pars={"a": 1.0, "b": 1.5}, ics={"x": 1.0, "y": 1.5})
spec.varspecs = {"x": "a - (b + 1)*x + x**2*y", "y": "b*x - x**2*y"}
problem = dst.ContClass(dst.Generator.Vode_ODEsystem(spec))

problem.newCurve(dst.args(name="EQ", type="EP-C", freepars=["b"], LocBifPoints="all", MaxNumPoints=30, SaveEigen=True))
problem["EQ"].forward()
print(f"Hopf point at b = {problem['EQ'].getSpecialPoint('H1')['b']:.6f}")

problem.display(("b", "y"), stability=True)
dst.plt.savefig("plain_pycont.png")
