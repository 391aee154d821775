"""Reads TwinCAT's files: .TcPOU, .TcDUT, .TcGVL and the task's .TcTTO."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tripbench.errors import InputError
from tripbench.logic.st.containers.xml import Node, body_of
from tripbench.logic.st.frontend.tokens import Listing, Source

_WITHOUT_LOGIC = ("Declaration", "Implementation", "LineIds", "Folder", "ObjectProperties")


def twincat_sources(root: Node) -> Iterator[Source]:
    for node in root.children:
        if node.tag == "POU":
            yield from _pou(node)
        elif node.tag == "DUT":
            yield node.need("Declaration").code()
        elif node.tag == "GVL":
            yield replace(node.need("Declaration").code(), list_name=node.name("Name"))
        elif node.tag == "Task":
            yield from _task(node)
        else:
            node.refuse(f"the {'interface' if node.tag == 'Itf' else node.tag} {node.get('Name')}")


def _pou(node: Node) -> list[Source]:
    name, declaration = node.name("Name"), node.need("Declaration")
    for member in node.children:
        if member.tag not in _WITHOUT_LOGIC:
            member.refuse(f"the {member.tag.lower()} {name}.{member.get('Name')}")
    kind = _first_word(declaration)
    if kind not in ("PROGRAM", "FUNCTION_BLOCK", "FUNCTION"):
        declaration.fail(f"the declaration of {name} must start with PROGRAM, FUNCTION_BLOCK or FUNCTION")
    body = body_of(node, name, node.find_all("Implementation/*"))
    return [declaration.code(), body, body.followed_by(f"END_{kind}")]


def _first_word(declaration: Node) -> str:
    tokens = Listing([declaration.code()]).tokens()
    with suppress(InputError, StopIteration):  # a comment that never ends, or nothing but comments
        return next(tokens).upper()
    return ""


def _task(node: Node) -> list[Source]:
    name, cycle = node.name("Name"), node.need("CycleTime")
    if not re.fullmatch(r"[0-9]{1,12}", microseconds := cycle.text().strip()):
        cycle.fail(f"the cycle time of {name} must be a whole number of microseconds")
    whole, rest = divmod(int(microseconds), 1000)
    sources = [
        node.source(f"CONFIGURATION {name}_configuration RESOURCE {name}_resource ON PLC"),
        cycle.source(f"TASK {name}(INTERVAL := T#{whole}.{rest:03}ms, PRIORITY := 0);"),
    ]
    for called in node.find_all("PouCall/Name"):
        program = called.text().strip()
        sources.append(called.source(f"PROGRAM {program}_instance WITH {name} : {program};"))
    return [*sources, node.source("END_RESOURCE END_CONFIGURATION")]
