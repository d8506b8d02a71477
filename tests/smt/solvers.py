"""Gives SMT-LIB text to z3 and to cvc5, as a user would."""

import cvc5
import z3


def z3_answer(text):
    solver = z3.SolverFor("QF_NRA")
    solver.from_string(text)
    return str(solver.check())


def first_decision(text):
    """z3's two solvers take turns with ever more time: each is stuck where the other is quick."""
    for seconds in (0.5, 4, 32, 256):
        for solver in (z3.SolverFor("QF_NRA"), z3.SimpleSolver()):
            solver.set(timeout=int(1000 * seconds))
            solver.from_string(text)
            if (answer := solver.check()) != z3.unknown:
                return str(answer)
    return "unknown"


def cvc5_answer(text):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "query")
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, parser.getSymbolManager())
    return output.strip()


def answers(text):
    return {z3_answer(text), cvc5_answer(text)}
