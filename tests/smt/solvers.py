"""Gives SMT-LIB text to z3 and to cvc5, as a user would."""

import cvc5
import z3


def z3_answer(text):
    solver = z3.SolverFor("QF_NRA")
    solver.from_string(text)
    return str(solver.check())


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
