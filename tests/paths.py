"""The exact distribution of counts over all runs for some steps. It shares no code with a pass."""

from collections import Counter
from fractions import Fraction
from functools import cache

from phors_smt.scheme.terms import Const, Mix, Ref, Var

TERMINATED, DIVERGED, RUNNING = "terminated", "diverged", "running"


def outcomes(scheme, counts, most_steps, most_terms=400):
    """The probability of each way to end, with the values of the `counts` so far.

    A count is a function from a rule's number to what its unfolding adds. Runs are followed for
    `most_steps` unfoldings, or until more than `most_terms` differ.
    """
    terms, numbers = [], {}

    def term(*parts):
        if parts not in numbers:
            numbers[parts] = len(terms)
            terms.append(parts)
        return numbers[parts]

    @cache
    def unfolded(number):
        _, rule, actuals = terms[number]
        values = []
        for node in scheme.rules[rule].body:
            args = tuple(values[i] for i in node.args)
            if isinstance(node, Var):
                kind, head, earlier = terms[actuals[node.index]]
                values.append(term(kind, head, earlier + args))
            elif isinstance(node, Ref):
                values.append(term(Ref, node.index, args))
            elif isinstance(node, Mix):
                values.append(term(Mix, node.weights, args))
            else:
                values.append(term(Const, node.value, ()))
        return values[-1]

    @cache
    def chosen(number):
        """Where the choices at the top of a term lead."""
        kind, head, args = terms[number]
        if kind is not Mix:
            return {number if kind is Ref else TERMINATED if head else DIVERGED: Fraction(1)}
        found = Counter({DIVERGED: 1 - sum(head)})
        for weight, branch in zip(head, args, strict=True):
            found.update({to: weight * mass for to, mass in chosen(branch).items()})
        return +found

    ended = Counter()
    running = {(term(Ref, scheme.start, ()), (0,) * len(counts)): Fraction(1)}
    for _ in range(most_steps):
        if not 0 < len(running) <= most_terms:
            break
        before, running = running, Counter()
        for (number, values), mass in before.items():
            rule = terms[number][1]
            after = tuple(x + count(rule) for x, count in zip(values, counts, strict=True))
            for to, share in chosen(unfolded(number)).items():
                (ended if isinstance(to, str) else running)[to, after] += mass * share
    for (_, values), mass in running.items():
        ended[RUNNING, values] += mass
    return dict(ended)
