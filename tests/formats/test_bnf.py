"""Grammars with `::=`."""

from fractions import Fraction

import pytest

import phors_smt
from phors_smt.base.errors import InputError
from phors_smt.formats.grammar import Terminal
from phors_smt.formats.load import parse_model


def rules(text):
    def show(symbol):
        return repr(symbol.text) if isinstance(symbol, Terminal) else symbol

    return {
        head: " | ".join(" ".join([*map(show, each.symbols), str(each.weight)]) for each in row)
        for head, row in parse_model(text).grammar.rules.items()
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('<s> ::= <s> "+" <s> | "n"', "<s> '+' <s> 1/2 | 'n' 1/2"),
        ("<s>::=<s>'|'<s>|''|ε", "<s> '|' <s> 1/3 | 1/3 | 1/3"),
        (
            "# c\n <s> ::=\n 'a' # x | <s>\n\n # y\n | 'b' |\n '<s>' ;",
            "'a' 1/3 | 'b' 1/3 | '<s>' 1/3",
        ),
        ("<s> ::= 'a' \\\n <s>\n<s> ::= '->'", "'a' <s> 1/2 | '->' 1/2"),
        ('<s> ::= "\\"" <s> "\\"" | "#"', "'\\\\\"' <s> '\\\\\"' 1/2 | '#' 1/2"),
        (
            "param p = 1/5\n<s> ::= <s> <s> [1-p] | 'a' [p/4] | 'b'",
            "<s> <s> 4/5 | 'a' 1/20 | 'b' 3/20",
        ),
        (
            "<s> ::= (<s>+<s>) | x[<s>] | 0.5",
            "'(' <s> '+' <s> ')' 1/3 | 'x[' <s> ']' 1/3 | '0.5' 1/3",
        ),
        ("// c\n; c\n<s> ::= 'a' // don't\n ; <s>\n | <s> [0.5] ; it's <s>", "'a' 1/2 | <s> 1/2"),
        ("; it's\n<s> ::= a\n// <s> | 'c'\n | b |\n ; <s>", "'a' 1/3 | 'b' 1/3 | ';' <s> 1/3"),
        (r"""<s> ::= "\" <s> | '\' | ";" """, r"'\\' <s> 1/3 | '\\' 1/3 | ';' 1/3"),
        (r'<s> ::= "\" | "; "', r"'\\' 1/2 | '; ' 1/2"),
        (r'<s> ::= "\" " | "\\"', r"""'\\" ' 1/2 | '\\\\' 1/2"""),
        ("<s> ::= < s >< s> | x<s >y", "<s> <s> 1/2 | 'x' <s> 'y' 1/2"),
        ("<s> ::= <s> / <s> | / | *", "<s> '/' <s> 1/3 | '/' 1/3 | '*' 1/3"),
        ("<s> ::= GE_RANGE:10 | a-z", "'GE_RANGE:10' 1/2 | 'a-z' 1/2"),
        ("<s> ::= <s> < <s> * <s> [0.25] | > | (", "<s> '<' <s> '*' <s> 1/4 | '>' 3/8 | '(' 3/8"),
    ],
)
def test_rules_are_read(text, expected):
    assert rules(text) == {"<s>": expected}


def test_names_may_hold_spaces_or_have_no_brackets():
    assert rules("<a b> ::= <a b> c | d") == {"<a b>": "<a b> 'c' 1/2 | 'd' 1/2"}
    assert (
        rules("list ::= an-item list | '' | list;\nan-item ::= 'x'")["list"]
        == "an-item list 1/3 | 1/3 | list 1/3"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sum> ::= <smu> | a", "1:11: undefined nonterminal `<smu>`"),
        ("<s> ::= 'a' <s>* | 'b'", "1:16: unexpected `*`"),
        ("s ::= 'a' s? | 'b'", "1:12: unexpected `?`"),
        ("s ::= a s | b", "1:7: undefined nonterminal `a`"),
        ("<s> ::= 'a' [ <s> ]", "1:13: unexpected `[`"),
        ("<s> ::= ('a' | 'b') <s>", "1:9: unexpected `(`"),
        ("<s> ::= 10 'a' | 'b'", "1:9: unexpected `10`"),
        ("<s> ::= 'a' [0-9]", "1:13: `[0-9]` looks like a class"),
        ("<s> ::= a <s>+ | b", "1:14: it is not clear whether `+`"),
        ("<s> ::= (a <s>)* b", "1:16: it is not clear whether `*`"),
        ("<s> ::= a [<s>]", "1:11: it is not clear whether `[`"),
        ("<s> ::= a { <s> }", "1:11: it is not clear whether `{`"),
        ("<s> ::= ( a | b ) <s>", "1:9: it is not clear whether `(`"),
        ("<s> ::= (a|b) <s>", "1:9: it is not clear whether `(`"),
        ("<s> ::= <s> <s> 0.6 | a 0.4", "1:17: it is not clear whether `0.6`"),
        ("<s> ::= (0.6) <s> <s> | a", "1:9: it is not clear whether `(0.6)`"),
        ("<s> ::= a # or | <s>", "1:11: it is not clear whether `#`"),
        ("<s> ::= <s> <s> / a", "1:17: it is not clear whether `/`"),
        ("<s> ::= <s><d>/a\n<d> ::= 0 | 1", "1:15: it is not clear whether `/`"),
        ("<s> ::= a <s> * | b", "1:15: it is not clear whether `*`"),
        ("<s> ::= ( a <s> ) ? | b", "1:19: it is not clear whether `?`"),
        ("<s> ::= f( <s> + ) | b", "1:16: it is not clear whether `+`"),
        ("<s> ::= <s><s> | GE_RANGE:10", "1:18: it is not clear whether `GE_RANGE:10`"),
        ("<s> ::= <s><s> | 0 | ... | 9", "1:22: it is not clear whether `...`"),
        ("<s> ::= <s><s> | a .. z", "1:18: it is not clear whether `a .. z`"),
        ("<s> ::= a | b ; this ends <s>", "1:15: it is not clear whether `;`"),
        ("<s> ::= a -- one or two | <s>", "1:11: it is not clear whether `--`"),
        ("<sum> ::= < smu > | a", "1:11: undefined nonterminal `<smu>`"),
        ("<sum> ::= a <sum | b", "1:13: it is not clear whether `<sum` is text or `<sum>`"),
        ("<s> ::= 'a' #x20 <s> | 'b'", "1:13: it is not clear whether `#x20"),
        ("<s> ::= 'a' ; <s> | 'b'", "1:13: it is not clear whether `; <s>"),
        ("s ::= 'a' ; s ::= s s", "1:11: it is not clear whether `; s ::="),
        ("<s> ::= a <s> ::= b", "a rule starts on a line of its own"),
        ("<s> ::= 'a' <s>\n  'b'", "2:3: expected `|` or a new rule"),
        ("<s> ::=\n | 'a'\n | <s>", "2:2: this alternative is empty"),
        ("<s> ::= 'a' |", "1:14: this alternative is empty"),
        ("<s> ::= [0.5] | 'a'", "1:9: this alternative is empty"),
        ("<s> ::= 'a' [0.5] | 'b' [0.6]", "sum to `1.1`"),
        ('<s> ::= "a', '1:9: this `"` is not closed'),
        pytest.param("<s> ::= " + '\\"' * 100_000, "is not closed", id="many open quotes"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(InputError) as caught:
        parse_model(text, name="g.bnf")
    assert message in str(caught.value)


@pytest.mark.parametrize("end", ["epsilon", "λ", "b ;", "b ; done", "b % the end"])
def test_a_doubt_about_terminals_refuses_only_the_length(end):
    for model in map(phors_smt.parse, [f"<s> ::= a <s> | {end}", f"S -> a S | {end}"]):
        assert phors_smt.bounds(model, 0, expect="steps").upper == 2
        with pytest.raises(InputError, match=r"not clear whether .* `length` cannot be counted"):
            phors_smt.bounds(model, expect="length")


def test_signs_between_operands_are_noted():
    assert "`*`, `/`" in parse_model("<e> ::= <e> * <e> | <e>/<e> | x").notes[1]


def test_questions_use_the_grammars_own_names():
    text = "<e> ::= <e><e> [1/4] | a b\n<start> ::= <e>"
    model = phors_smt.parse(text)
    assert model.reading.start == "<start>"
    assert phors_smt.bounds(model, 0, expect="calls(<e>)").upper == 2
    assert phors_smt.bounds(model, 0, expect="length").upper == 3
    assert phors_smt.bounds(phors_smt.parse(text.replace("1/4", "3/4")), 0).upper == Fraction(1, 3)
