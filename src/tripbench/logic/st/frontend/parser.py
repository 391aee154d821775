"""The grammar of Structured Text, and the messages for syntax errors."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from lark import Lark, Token, UnexpectedToken

from tripbench.logic.st.frontend.tokens import KEYWORDS, SYMBOLS, TASK_WORDS, Listing, Syntax, position

MAX_DEPTH = 120

_GRAMMAR = """
?start: pou | types | globals | configuration
pou: PROGRAM NAME [_COLON type] sections body END_PROGRAM
   | FUNCTION_BLOCK NAME [_COLON type] sections body END_FUNCTION_BLOCK
   | FUNCTION NAME [_COLON type] sections body END_FUNCTION
types: TYPE declarations END_TYPE
globals: VAR_GLOBAL qualifiers declarations END_VAR
sections: (section | globals)*
section: SECTION qualifiers declarations END_VAR
qualifiers: QUALIFIER*
declarations: (declaration | _SEMI)*
declaration: names [location] _COLON type [_ASSIGN initial] _SEMI
names: NAME (_COMMA NAME)*
location: AT ADDRESS
?type: NAME
   | NAME _OPEN span _CLOSE -> subrange
   | ARRAY _LEFT span (_COMMA span)* _RIGHT OF type -> array
   | _OPEN enumerator (_COMMA enumerator)* _CLOSE [NAME] -> enumeration
   | STRUCT declarations END_STRUCT -> structure
enumerator: NAME [_ASSIGN expression]
span: expression _RANGE expression
?initial: expression
   | _LEFT element (_COMMA element)* _RIGHT -> elements
   | _OPEN field (_COMMA field)* _CLOSE -> fields
?element: initial | NUMBER _OPEN [initial] _CLOSE -> repeated
field: NAME _ASSIGN initial

configuration: CONFIGURATION NAME (globals | resource | task | instance | _SEMI)* END_CONFIGURATION
resource: RESOURCE NAME ON NAME (globals | task | instance | _SEMI)* END_RESOURCE
task: TASK NAME arguments
instance: PROGRAM qualifiers NAME [WITH NAME] _COLON NAME [arguments]

body: _statement*
_statement: assignment _SEMI | call _SEMI | jump _SEMI | if | case | for | while | repeat | _SEMI
assignment: reference _ASSIGN expression
jump: EXIT | CONTINUE | RETURN
if: IF expression THEN body (ELSIF expression THEN body)* (ELSE body)? END_IF
case: CASE expression OF choices [ELSE body] END_CASE
choices: (labels | _statement)*
labels: (expression | span) (_COMMA (expression | span))* _COLON
for: FOR reference _ASSIGN expression TO expression [BY expression] DO body END_FOR
while: WHILE expression DO body END_WHILE
repeat: REPEAT body UNTIL expression _SEMI? END_REPEAT

?expression: exclusive | exclusive (OR exclusive)+ -> chain
?exclusive: conjunction | conjunction (XOR conjunction)+ -> chain
?conjunction: equality | equality (AND equality)+ -> chain
?equality: comparison | comparison (EQUAL comparison)+ -> chain
?comparison: sum | sum (ORDER sum)+ -> chain
?sum: term | term (SIGN term)+ -> chain
?term: power | power ((TIMES | MOD) power)+ -> chain
?power: factor | factor (POWER factor)+ -> chain
?factor: atom | (SIGN | NOT) factor -> unary
?atom: NUMBER | DURATION | TRUTH | reference | call | _OPEN expression _CLOSE
   | PREFIX [SIGN] (NUMBER | TRUTH | NAME) -> typed
   | (AND | OR | XOR | MOD) arguments -> call
?reference: NAME
   | reference _DOT NAME -> member
   | reference _DOT (NUMBER | BIT) -> bit
   | reference _LEFT expression (_COMMA expression)* _RIGHT -> index
call: reference arguments
arguments: _OPEN (argument (_COMMA argument)* _COMMA?)? _CLOSE
?argument: expression
   | NAME _ASSIGN [expression] -> input
   | NAME _ARROW [reference] -> output
   | NOT NAME _ARROW reference -> inverted
"""
_CLASSES = {"NAME": "a name", "NUMBER": "a value", "ADDRESS": "an address", "SECTION": "VAR"}
_POUS = ("PROGRAM", "FUNCTION_BLOCK", "FUNCTION")
_UNIT_ENDS = {"VAR_GLOBAL": "END_VAR"} | {word: f"END_{word}" for word in (*_POUS, "TYPE", "CONFIGURATION")}
# The units that may start inside each kind of unit.
_NESTED = {**dict.fromkeys(_POUS, ("VAR_GLOBAL",)), "CONFIGURATION": ("VAR_GLOBAL", "PROGRAM")}
_ACCESS = ("PUBLIC", "INTERNAL", "FINAL")
_STATEMENT_MARKS = ("_ASSIGN", "_SEMI", "_COMMA", "THEN", "DO")
_FEATURES = {
    "pointers and references": "POINTER REFERENCE REF_TO REF ADR ^",
    "classes, methods and interfaces": "CLASS METHOD PROPERTY INTERFACE EXTENDS IMPLEMENTS THIS SUPER "
    "ABSTRACT FINAL PUBLIC INTERNAL",
    "namespaces": "NAMESPACE USING",
    "Sequential Function Charts and actions": "INITIAL_STEP STEP TRANSITION ACTION",
    "Instruction List and jumps": "LD LDN ST STN CAL JMP JMPC GOTO",
    "strings": "STRING WSTRING CHAR WCHAR CONCAT LEN",
    "dates": "DATE TOD DT TIME_OF_DAY DATE_AND_TIME LDT LTOD LDATE",
    "64-bit times": "LTIME LTON LTOF LTP",
    "unions": "UNION",
    "these kinds of variable": "VAR_ACCESS VAR_CONFIG VAR_STAT VAR_INST R_EDGE F_EDGE",
    "EN and ENO": "EN ENO",
}
_UNSUPPORTED = {word: feature for feature, words in _FEATURES.items() for word in words.split()}
_UNSUPPORTED_TOKENS = {"STRING": "strings", "DATE": "dates"}


def unsupported(word: str) -> str | None:
    feature = _UNSUPPORTED.get(word.upper())
    return feature and f"{word.upper()} is not supported: Tripbench does not run {feature}"


@cache
def _parser() -> Lark:
    terminals = {*KEYWORDS.values(), *SYMBOLS.values(), *TASK_WORDS, *_CLASSES, "DURATION", "PREFIX", "BIT"}
    grammar = f"{_GRAMMAR}\n%declare {' '.join(sorted(terminals))}"
    return Lark(grammar, parser="lalr", lexer="basic", tree_class=Syntax)


def parse(listing: Listing) -> list[Syntax]:
    """Return a syntax tree for each top-level unit. Each is parsed alone, so each can report an error."""
    trees = []
    for unit in map(_without_access, _units(listing.tokens())):
        parser: Any = _parser().parse_interactive("")  # fed with our own tokens
        try:
            for token in unit:
                parser.feed_token(token)
            trees.append(parser.feed_eof())
        except UnexpectedToken as error:
            listing.report(*_explain(error.token, parser.accepts() or error.expected, unit))
        else:
            _check_depth(trees[-1], listing)
    listing.raise_errors()
    return trees


def _units(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    unit: list[Token] = []
    for token in tokens:
        if unit and token.type in _UNIT_ENDS and token.type not in _NESTED.get(unit[0].type, ()):
            yield unit
            unit = []
        if unit or token.type != "_SEMI":
            unit.append(token)
            if token.type == _UNIT_ENDS.get(unit[0].type):
                yield unit
                unit = []
    if unit:
        yield unit


def _without_access(unit: list[Token]) -> list[Token]:
    """Drop the PUBLIC from CODESYS's `FUNCTION_BLOCK PUBLIC name`. It does not change what runs."""
    while unit[0].type == "FUNCTION_BLOCK" and [token.type for token in unit[1:3]] == ["NAME", "NAME"]:
        if unit[1].upper() not in _ACCESS:
            break
        unit = [unit[0], *unit[2:]]
    return unit


def _explain(found: Token, accepted: set[str], unit: list[Token]) -> tuple[int, str]:
    end = _UNIT_ENDS.get(unit[0].type)
    if found.type == "$END" or (found.type == "VAR_GLOBAL" and unit[-1].type != end):
        return position(unit[0]), f"this {unit[0].upper()} has no {end}"
    at = position(found)
    if feature := _UNSUPPORTED_TOKENS.get(found.type):
        return at, f"{str(found)!r} is not supported: Tripbench does not run {feature}"
    if found.type == "ADDRESS":
        return at, f"an address is not supported here: declare `name AT {found} : type;` and use the name"
    before = [token for token in unit if position(token) < at]
    declared = {name.upper() for name, mark in pairwise(unit) if mark.type in ("_COLON", "_COMMA", "AT")}
    for token in (found, *reversed(before[-3:])):
        if token.upper() not in declared and (refusal := unsupported(token)):
            return position(token), refusal
    if advice := _codesys_advice(unit, len(before)):
        return at, advice
    spelling = {word: word for word in (*KEYWORDS, *TASK_WORDS)} | _CLASSES
    spelling |= {kind: f"'{text}'" for text, kind in SYMBOLS.items() if kind.startswith("_")}
    accepted = accepted - {"AND", "OR", "XOR", "MOD", "NOT"}
    wanted = sorted(spelling[kind] for kind in accepted if kind in spelling)
    if len(wanted) > 6:
        wanted = ["a statement", *(word for word in wanted if word.startswith(("END_", "UNTIL")))]
    return at, f"unexpected {str(found)!r}: expected {' or '.join(wanted)}"


def _codesys_advice(unit: list[Token], place: int) -> str | None:
    """If a CODESYS extension stopped the parser at this token, say what to write instead."""
    found, last = unit[place], unit[max(place - 2, 0) : place]
    if found.upper() in ("S", "R") and unit[place + 1 : place + 2] == ["="]:
        value = "TRUE" if found.upper() == "S" else "FALSE"
        return f"{found.upper()}= is not supported: write `IF condition THEN name := {value}; END_IF`"
    if found.type == "_DOT" and [token.type for token in last] == ["_COLON", "NAME"]:
        return f"a library's name is not supported: leave out `{last[1]}.`"
    marks = [token.type for token in unit[:place] if token.type in _STATEMENT_MARKS]
    if found.type == "_ASSIGN" and marks[-1:] == ["_ASSIGN"]:
        return "a second ':=' in one statement: end the first with ';', or write '=' to compare"
    return None


def _check_depth(tree: Syntax, listing: Listing) -> None:
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Syntax)]
    if level:
        tokens = (child for node in level for child in node.children if isinstance(child, Token))
        listing.report(next(tokens, tree), f"this is nested more than {MAX_DEPTH} levels deep")
