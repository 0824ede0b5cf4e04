"""A study's equations in SymPy, with its conditions and its switches in time turned into inputs."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from profilewise.model.compiler.symbolic import Definitions, Less, Select, Translator
from profilewise.study.spec import StudySpec
from profilewise.study.syntax import Expression, Number, names_in


def _symbols(prefix: str, count: int) -> list[sp.Symbol]:
    return [sp.Symbol(f"{prefix}{index}") for index in range(count)]


class Equations:
    """One set of equations serves all conditions: `selectors` are the inputs that tell them apart.

    A comparison in a rate that is linear in time becomes a switch: its time is known before the solve, and its side
    (-1 before, 1 after) is an input that the integrator sets, so that no step sees a jump.
    """

    def __init__(self, spec: StudySpec) -> None:
        self.definitions = Definitions()
        self.time = sp.Symbol("t")
        state_names = spec.python.outputs if spec.python else [state.name for state in spec.states]
        self.parameters = _symbols("p", len(spec.parameters))
        self.states = _symbols("y", len(state_names))
        self.covariates = _symbols("c", len(spec.covariates))
        self.selectors: list[sp.Symbol] = []
        self.sides: list[sp.Symbol] = []
        self.switch_times: list[sp.Expr] = []
        self.smooth = True
        self._selections: list[list[float]] = []
        self._cases = [c.values for c in spec.conditions] + [c.equilibrate or {} for c in spec.conditions]

        names = [*spec.names, *state_names, *spec.covariates]
        inputs = dict(zip(names, [*self.parameters, *self.states, *self.covariates], strict=True))
        self._shared = Translator(self.definitions, self.time, inputs)
        self._shared.names |= {name: self._shared(Number(value)) for name, value in spec.constants.items()}
        known = {name: self._by_condition(name, self._shared.names[name]) for name in spec.constants}

        self.constants = list(known.values())
        plain = Translator(self.definitions, self.time, inputs | known)
        for name, expression in spec.expressions.items():
            plain.names[name] = plain(expression)
        self.initial = [self._by_condition(state.name, plain(state.initial)) for state in spec.states]
        self.outputs = [[plain(part) for part in (item.value, *item.arguments)] for item in spec.observables]
        self.outputs += [[plain(item.value)] for item in spec.derived]

        switching = Translator(self.definitions, self.time, inputs | known, self._switch)
        for name in _needed(spec.expressions, [state.rate for state in spec.states]):
            switching.names[name] = switching(spec.expressions[name])
        self.rates = [switching(state.rate) for state in spec.states]
        self.inputs = np.array(self._selections).reshape(len(self.selectors), len(self._cases)).T.copy()

    def _selector(self, values: list[float]) -> sp.Symbol:
        self.selectors.append(sp.Symbol(f"w{len(self.selectors)}"))
        self._selections.append(values)
        return self.selectors[-1]

    def _by_condition(self, name: str, default: sp.Expr) -> sp.Expr:
        values = [self._shared(case[name]) if name in case else default for case in self._cases]
        if len(set(values)) == 1:
            return values[0]
        result = self._selector([float(value) if value.is_Number else 0.0 for value in values])
        for formula in dict.fromkeys(value for value in values if not value.is_Number):
            chosen = self._selector([float(value == formula) for value in values])
            result = self.definitions.define(Select(chosen, formula, result))
        return result

    def _switch(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        gap = self.definitions.define(left - right)
        moving = self.definitions.inputs(gap) & {self.time, *self.states, *self.sides}
        if not moving:
            return Less(left, right)
        slope = self.definitions.gradient(gap).get(self.time, sp.S.Zero)
        if moving != {self.time} or slope == 0 or self.time in self.definitions.inputs(slope):
            self.smooth = False
            return Less(left, right)
        at_time_zero = self.definitions.define(-gap / slope)
        if at_time_zero not in self.switch_times:
            self.switch_times.append(at_time_zero)
            self.sides.append(sp.Symbol(f"s{len(self.sides)}"))
        side = self.sides[self.switch_times.index(at_time_zero)]
        return Select(slope, Less(slope * side, 0), Less(left, right))


def _needed(expressions: Mapping[str, Expression], roots: list[Expression]) -> list[str]:
    """The named expressions that the roots use, in order."""
    wanted = set().union(*map(names_in, roots))
    for name in reversed(list(expressions)):
        if name in wanted:
            wanted |= names_in(expressions[name])
    return [name for name in expressions if name in wanted]
