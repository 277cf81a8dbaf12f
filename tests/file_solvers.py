"""The optimum of an .lp or .mps file at a solver's default settings, or None if infeasible."""

import re
import shutil
import subprocess

import highspy
import pytest


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    return {"kOptimal": highs.getObjectiveValue(), "kInfeasible": None}[highs.getModelStatus().name]


def by_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return None if model.getStatus() == "infeasible" else model.getObjVal()


def printed(command, pattern):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return float(re.search(pattern, subprocess.check_output(command, text=True))[1])


def by_cbc(path):
    return printed(["cbc", path, "solve"], r"Objective value:\s+(\S+)")


def by_glpk(path):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    return printed(["glpsol", form, path, "-o", "/dev/stdout"], r"Objective:.*= (\S+)")
