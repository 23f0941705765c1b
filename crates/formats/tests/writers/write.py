#!/usr/bin/env python3
"""Writes the files of this folder, which are named TOOL-MODEL.FORMAT. `../formats/writers.rs` reads them.

usage: write.py TOOL...

Each tool needs its own package, and docplex needs cplex for MPS. Give ortools a process of its own, since it holds
another build of HiGHS.
"""

import gzip
import os
import sys
from dataclasses import dataclass, field
from math import inf
from pathlib import Path


@dataclass
class Model:
    """Expressions are functions of the tool's variables, in the order of `variables`."""

    name: str
    sense: str
    variables: list  # name, lower bound, upper bound, and C, I, B or S for semi-continuous
    objective: object
    rows: list  # name, lower side, expression or None if the row is empty, upper side
    constant: float = 0
    sets: list = field(default_factory=list)  # type, positions of the members
    indicators: list = field(default_factory=list)  # position of the switch, expression, upper side


LINEAR = Model(
    "linear",
    "max",
    [
        ("oats[1,a]", 0, 4, "C"),
        ("(rye)", -inf, inf, "C"),
        ("debt(2)", -inf, -3, "C"),
        ("loan", -5, -1, "C"),
        ("crews", 0, inf, "I"),
        ("dip", -inf, -2, "I"),
        ("open{x}", 0, 1, "B"),
        ("tax", -inf, 6, "C"),
        ("idle", 1, 5, "C"),
    ],
    lambda v: 2 * v[0] - v[1] + 0.5 * v[2] + v[3] + 3 * v[4] + v[5] - 4 * v[6] + v[7],
    [
        ("land[1,a]", -inf, lambda v: v[0] + 2 * v[4] - 10 * v[6], 7),
        ("(floor)", -8, lambda v: v[1] + v[2] + v[5], inf),
        ("spare", -inf, None, 4),
        ("tie", 1.5, lambda v: v[7] - v[3], 1.5),
        ("band", -2, lambda v: v[0] - v[1], 3),
    ],
    constant=10,
)
BOX = [("oats[1,a]", 0, 4, "C"), ("(rye)", 1, 3, "C"), ("hay", 0, 5, "C")]
LAND = ("land", -inf, lambda v: v[0] + v[1], 6)
# In both of these, hay occurs in products alone.
SQUARES = Model("squares", "min", BOX, lambda v: v[0] * v[0] - 3 * v[0] * v[2] + 2 * v[2] * v[2] + v[1], [LAND])
PRODUCTS = Model(
    "products",
    "max",
    BOX,
    lambda v: v[0] + 2 * v[1],
    [("mix", -inf, lambda v: v[0] + 3 * v[0] * v[2] - v[1] * v[1], 5), ("area", 2, lambda v: v[1] * v[2], inf)],
)
SETS = Model("sets", "min", BOX, lambda v: -v[0] - v[1] - v[2], [LAND], sets=[(1, [0, 2]), (2, [2, 0, 1])])
SEMI = Model("semi", "min", [("oats[1,a]", 2, 4, "S"), BOX[1]], lambda v: v[1] - v[0], [LAND])
SWITCH = Model(
    "switch",
    "min",
    [*BOX[:2], ("open{x}", 0, 1, "B")],
    lambda v: -v[0] - v[1] - v[2],
    [LAND],
    indicators=[(2, lambda v: v[0] + 2 * v[1], 3)],
)
FEASIBLE = Model("feasible", "min", BOX[:2], None, [LAND])


def finite(value):
    return None if abs(value) == inf else value


def comparisons(model, variables, empty):
    """The rows by name, for tools without ranges."""
    for name, lower, expression, upper in model.rows:
        body = expression(variables) if expression else empty()
        if lower == upper:
            yield name, body == lower
            continue
        if lower > -inf:
            yield name, body >= lower
        if upper < inf:
            yield name + ("_hi" if lower > -inf else ""), body <= upper


def pulp():
    import pulp as tool

    for model in LINEAR, SETS, FEASIBLE:
        problem = tool.LpProblem(model.name, tool.LpMaximize if model.sense == "max" else tool.LpMinimize)
        kinds = {"C": "Continuous", "I": "Integer", "B": "Binary"}
        v = [problem.add_variable(name, finite(lo), finite(hi), kinds[kind]) for name, lo, hi, kind in model.variables]
        if model.objective:
            problem += model.objective(v) + model.constant
        for name, row in comparisons(model, v, lambda: tool.lpSum([])):
            problem += row, name
        for kind, members in model.sets:
            (problem.sos1 if kind == 1 else problem.sos2)[kind] = {v[x]: at + 1 for at, x in enumerate(members)}
        problem.writeLP(f"pulp-{model.name}.lp")
        if not model.sets:
            problem.writeMPS(f"pulp-{model.name}.mps")


def linopy():
    import linopy as tool

    for model in LINEAR, SQUARES, SEMI:
        problem, v = tool.Model(), []
        for name, lower, upper, kind in model.variables:
            domain = {"binary": True} if kind == "B" else {"lower": lower, "upper": upper, "integer": kind == "I"}
            v.append(problem.add_variables(name=name, semi_continuous=kind == "S", **domain))
        problem.add_objective(model.objective(v), sense=model.sense)
        for name, row in comparisons(model, v, lambda first=v[0]: 0 * first):
            problem.add_constraints(row, name=name)
        problem.to_file(Path(f"linopy-{model.name}.lp"), progress=False)
        problem.to_file(Path(f"linopy-{model.name}.mps"), progress=False)
        problem.to_file(Path(f"linopy-{model.name}.named.lp"), progress=False, explicit_coordinate_names=True)


def highspy():
    import highspy as tool

    types = tool.HighsVarType
    kinds = {"C": types.kContinuous, "I": types.kInteger, "B": types.kInteger, "S": types.kSemiContinuous}
    for model in LINEAR, SQUARES, SEMI, FEASIBLE:
        problem = tool.Highs()
        problem.silent()
        v = [problem.addVariable(lo, hi, type=kinds[kind], name=name) for name, lo, hi, kind in model.variables]
        for name, lower, expression, upper in model.rows:
            body = expression(v) if expression else tool.highs_linear_expression()
            problem.addConstr(body == [lower, upper], name=name)
        if model is SQUARES:
            problem.changeColCost(1, 1)
            problem.passHessian(3, 3, tool.HessianFormat.kTriangular, [0, 2, 2, 3], [0, 2, 2], [2, -3, 4])
        elif model.objective:
            sense = tool.ObjSense.kMaximize if model.sense == "max" else tool.ObjSense.kMinimize
            problem.setObjective(model.objective(v) + model.constant, sense)
        problem.writeModel(f"highspy-{model.name}.lp")
        problem.writeModel(f"highspy-{model.name}.mps")


def mip():
    import mip as tool

    for model in LINEAR, FEASIBLE:
        problem = tool.Model(model.name, model.sense.upper(), tool.CBC)
        v = [problem.add_var(name, lo, hi, var_type=kind) for name, lo, hi, kind in model.variables]
        if model.objective:
            problem.objective = model.objective(v) + model.constant
        for name, row in comparisons(model, v, lambda first=v[0]: 0 * first):
            problem.add_constr(row, name)
        problem.write(f"mip-{model.name}.lp")
        problem.write(f"mip-{model.name}.mps")
        # CBC adds an extension and packs the file.
        packed = Path(f"mip-{model.name}.mps.mps.gz")
        Path(f"mip-{model.name}.mps").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()


def docplex():
    from docplex.mp.model import Model as Problem

    for model in LINEAR, SQUARES, PRODUCTS, SETS, SEMI, SWITCH, FEASIBLE:
        problem = Problem(model.name)
        kinds = {"C": problem.continuous_var, "I": problem.integer_var, "S": problem.semicontinuous_var}
        kinds["B"] = lambda _lower, _upper, name, problem=problem: problem.binary_var(name)
        v = [kinds[kind](lo, hi, name) for name, lo, hi, kind in model.variables]
        if model.objective:
            problem.set_objective(model.sense, model.objective(v) + model.constant)
        for name, lower, expression, upper in model.rows:
            body = expression(v) if expression else problem.linear_expr()
            if -inf < lower < upper < inf:
                problem.add_range(lower, body, upper, name)
            else:
                row = body == lower if lower == upper else body >= lower if upper == inf else body <= upper
                problem.add_constraint(row, name)
        for kind, members in model.sets:
            problem.add_sos([v[x] for x in members], kind)
        for switch, expression, upper in model.indicators:
            problem.add_indicator(v[switch], expression(v) <= upper)
        problem.export_as_lp(f"./docplex-{model.name}.lp")
        problem.export_as_mps(f"./docplex-{model.name}.mps")
        problem.get_cplex().write(f"docplex-{model.name}.cplex.lp")


def ortools():
    from ortools.linear_solver import pywraplp
    from ortools.linear_solver.python import model_builder

    for model in LINEAR, FEASIBLE:
        problem = pywraplp.Solver.CreateSolver("SCIP")
        v = [problem.Var(lo, hi, kind != "C", name) for name, lo, hi, kind in model.variables]
        if model.objective:
            (problem.Maximize if model.sense == "max" else problem.Minimize)(model.objective(v) + model.constant)
        for name, lower, expression, upper in model.rows:
            if expression:
                problem.Add(pywraplp.LinearConstraint(expression(v), lower, upper), name)
            else:
                problem.Constraint(lower, upper, name)
        Path(f"ortools-{model.name}.lp").write_text(problem.ExportModelAsLpFormat(False))
        Path(f"ortools-{model.name}.mps").write_text(problem.ExportModelAsMpsFormat(False, False))

    problem = model_builder.Model()
    v = [problem.new_var(lo, hi, kind != "C", name) for name, lo, hi, kind in SWITCH.variables]
    problem.minimize(SWITCH.objective(v))
    for name, row in comparisons(SWITCH, v, None):
        problem.add(row, name)
    for switch, expression, upper in SWITCH.indicators:
        problem.add_enforced(expression(v) <= upper, v[switch], True)
    Path("ortools-switch.lp").write_text(problem.export_to_lp_string())


def pyomo():
    import pyomo.environ as tool

    kinds = {"C": tool.Reals, "I": tool.Integers, "B": tool.Binary}
    for model in LINEAR, SQUARES, PRODUCTS, SETS, FEASIBLE:
        problem = tool.ConcreteModel(model.name)
        problem.x = tool.Var([variable[0] for variable in model.variables])
        v = list(problem.x.values())
        for x, (_, lower, upper, kind) in zip(v, model.variables, strict=True):
            x.domain, x.bounds = kinds[kind], (finite(lower), finite(upper))
        objective = model.objective(v) + model.constant if model.objective else 0
        problem.gain = tool.Objective(expr=objective, sense=tool.maximize if model.sense == "max" else tool.minimize)
        for name, lower, expression, upper in model.rows:
            body = expression(v) if expression else 0 * v[0]
            problem.add_component(name, tool.Constraint(expr=(finite(lower), body, finite(upper))))
        for kind, members in model.sets:
            rule = [v[x] for x in members], list(range(1, len(members) + 1))
            problem.add_component(f"set{kind}", tool.SOSConstraint(rule=lambda _, rule=rule: rule, sos=kind))
        options = {"symbolic_solver_labels": True}
        problem.write(f"pyomo-{model.name}.lp", io_options=dict(options))
        problem.write(f"pyomo-{model.name}.mps", io_options=dict(options))
        if model is SQUARES:
            problem.shared = tool.Expression(expr=tool.exp(v[0]) + v[1])
            choice = tool.Expr_if(v[0] <= 1, problem.shared, abs(v[2]))
            problem.unused = tool.Objective(expr=tool.log(problem.shared) * v[2] ** 3 + choice)
        # Pyomo has a variable in one set at most.
        if model is not SETS:
            problem.write(f"pyomo-{model.name}.nl", io_options=dict(options))


def pyscipopt():
    import pyscipopt as tool

    for model in LINEAR, PRODUCTS, SETS, SWITCH, FEASIBLE:
        problem = tool.Model(model.name)
        problem.hideOutput()
        v = [problem.addVar(name, kind, finite(lo), finite(hi)) for name, lo, hi, kind in model.variables]
        if model.objective:
            problem.setObjective(model.objective(v) + model.constant, f"{model.sense}imize")
        for name, lower, expression, upper in model.rows:
            body = expression(v) if expression else tool.Expr()
            problem.addCons(tool.ExprCons(body, finite(lower), finite(upper)), name)
        for kind, members in model.sets:
            add = problem.addConsSOS1 if kind == 1 else problem.addConsSOS2
            add([v[x] for x in members], list(range(1, len(members) + 1)), name=f"set{kind}")
        for switch, expression, upper in model.indicators:
            problem.addConsIndicator(expression(v) <= upper, v[switch], name="shut")
        for extension in ["lp", "mps"] if model.sets or model.indicators else ["lp", "mps", "nl"]:
            problem.writeProblem(f"pyscipopt-{model.name}.{extension}", verbose=False)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    tools = {tool.__name__: tool for tool in (pulp, linopy, highspy, mip, docplex, ortools, pyomo, pyscipopt)}
    for name in sys.argv[1:]:
        tools[name]()
