"""Turns PLCopen XML (TC6 2.0 and 2.01) into Structured Text. CODESYS puts most of it under `addData`."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tripbench.logic.st.containers.xml import Node, body_of
from tripbench.logic.st.frontend.tokens import Source

_KINDS = {"program": "PROGRAM", "functionblock": "FUNCTION_BLOCK", "function": "FUNCTION"}
_SECTIONS = {
    "inputVars": "VAR_INPUT",
    "outputVars": "VAR_OUTPUT",
    "inOutVars": "VAR_IN_OUT",
    "localVars": "VAR",
    "tempVars": "VAR_TEMP",
    "externalVars": "VAR_EXTERNAL",
    "globalVars": "VAR_GLOBAL",
}
_REFUSED = {
    "action": "the action",
    "Action": "the action",
    "Method": "the method",
    "Property": "the property",
    "Interface": "the interface",
    "union": "the union",
    "Extends": "EXTENDS",
    "Implements": "IMPLEMENTS",
    "InputAssignment": "the FB_init argument",
    "accessVariable": "the access path",
    "configVariable": "the VAR_CONFIG entry",
}
_QUALIFIERS = {"constant": "CONSTANT", "retain": "RETAIN", "nonretain": "NON_RETAIN", "persistent": "RETAIN"}
_NOTES = ("documentation", "addData")


def plcopen_sources(root: Node) -> Iterator[Source]:
    for node in root.descendants():
        if node.tag in _REFUSED:
            name = node.get("name") or node.get("alias") or node.get("instancePathAndName")
            node.refuse(f"{_REFUSED[node.tag]} {name or ' '.join(node.text().split())[:60]}")
    yield from _sources(root)


def _sources(parent: Node) -> Iterator[Source]:
    for node in parent.children:
        if node.tag == "pou":
            yield from _pou(node)
        elif node.tag == "dataType":
            yield from _data_type(node)
        elif node.tag == "globalVars":
            name = node.get("name")
            yield from (replace(each, list_name=name) for each in _variable_list(node, "VAR_GLOBAL"))
        else:
            yield from _sources(node)
            if node.tag == "resource" and (node.find("task") or node.find("pouInstance")):
                yield from _configuration(node)


def _pou(node: Node) -> Iterator[Source]:
    name = node.name()
    kind = _KINDS.get(node.get("pouType").lower()) or node.refuse(f"{name}, of type {node.get('pouType')!r},")
    for transition in node.find_all("transitions/transition"):
        transition.refuse(f"the transition {transition.get('name')}")
    result = node.find("interface/returnType/*")
    yield node.source(f"{kind} {name}" + (f" : {_type_text(result)}" if result else ""))
    for section in node.find_all("interface/*"):
        if section.tag in _SECTIONS:
            yield from _variable_list(section, _SECTIONS[section.tag])
        elif section.tag not in ("returnType", *_NOTES):
            section.refuse(f"the section <{section.tag}> of {name}")
    # CODESYS writes a CFC body as an empty ST one, with the chart beside it.
    charts = [n for n in node.find_all("body/addData/data/*") if n.tag in ("CFC", "NWL", "XmlArchive")]
    body = body_of(node, name, [each for each in node.find_all("body/*") if each.tag not in _NOTES] + charts)
    yield body
    yield body.followed_by(f"END_{kind}")


def _configuration(resource: Node) -> Iterator[Source]:
    name = re.sub(r"\W+", "_", resource.get("name"), flags=re.ASCII).strip("_")
    yield resource.source(f"CONFIGURATION configuration_{name} RESOURCE resource_{name} ON PLC")
    tasks = resource.find_all("task")
    for task in tasks:
        yield task.source(f"TASK {task.name()}(INTERVAL := {_interval(task)}, PRIORITY := 0);")
    for owner in (*tasks, resource):
        with_task = "" if owner is resource else f" WITH {owner.name()}"
        for instance in owner.find_all("pouInstance"):
            # CODESYS has no program instances: it names the program, and leaves the type empty.
            program = instance.name("typeName" if instance.get("typeName") else "name")
            label = instance.name() + "_instance" * (instance.name().upper() == program.upper())
            yield instance.source(f"PROGRAM {label}{with_task} : {program};")
    yield resource.source("END_RESOURCE END_CONFIGURATION")


def _interval(task: Node) -> str:
    written = task.get("interval")
    settings = task.find("addData/data/TaskSettings")
    if task.get("single") or (settings and settings.get("KindOfTask") not in ("", "Cyclic")):
        task.fail(f"the task {task.name()} is not cyclic; give it an interval instead")
    if settings and settings.get("Interval"):  # exact, where the attribute is rounded or zero
        written = settings.get("Interval")
        if written.isdecimal():
            written = f"T#{written}{settings.get('IntervalUnit').replace('µ', 'u') or 'ms'}"
    if clock := re.fullmatch(r"(\d+):(\d+):([\d.]+)", written):
        return "T#{}h{}m{}s".format(*clock.groups())
    if re.fullmatch(r"PT([\d.]+[HMS])+", written):
        return f"T#{written[2:].lower()}"
    if not re.fullmatch(r"(T|TIME)#[\w.]+", written, re.IGNORECASE):
        task.fail(f"the interval of the task {task.name()} is {written[:60]!r}; give a time such as T#20ms")
    return written


def _data_type(node: Node) -> Iterator[Source]:
    name, base = node.name(), node.need("baseType/*")
    if base.tag == "struct":
        if node.find("initialValue"):
            node.refuse(f"an initial value for the whole structure {name}")
        yield node.source(f"TYPE {name} : STRUCT")
        yield from map(_variable, base.find_all("variable"))
        yield node.source("END_STRUCT; END_TYPE")
    else:
        yield node.source(f"TYPE {name} : {_type_text(base)}{_initial(node)}; END_TYPE")


def _variable_list(node: Node, keyword: str) -> Iterator[Source]:
    # CODESYS repeats a list that mixes CONSTANT, RETAIN and plain sections, with each section apart.
    sections = node.find_all("addData/data/MixedAttrsVarList/*")
    repeated = {each.get("name").upper() for section in sections for each in section.find_all("variable")}
    for section in sections:
        yield from _variable_list(section, keyword)
    if variables := [each for each in node.find_all("variable") if each.get("name").upper() not in repeated]:
        qualifiers = {word: None for key, word in _QUALIFIERS.items() if node.get(key) in ("true", "1")}
        yield node.source(" ".join([keyword, *qualifiers]))
        yield from map(_variable, variables)
        yield node.source("END_VAR")


def _type_text(node: Node) -> str:
    match node.tag:
        case "derived":
            return node.name()
        case "array":
            bounds = ", ".join(map(_range, node.find_all("dimension")))
            return f"ARRAY[{bounds}] OF {_type_text(node.need('baseType/*'))}"
        case "enum":
            values = (
                each.name() + (f" := {each.get('value')}" if each.get("value") else "")
                for each in node.find_all("values/value")
            )
            base = node.find("baseType/*")
            return f"({', '.join(values)})" + (f" {_type_text(base)}" if base else "")
        case "subrangeSigned" | "subrangeUnsigned":
            return f"{_type_text(node.need('baseType/*'))} ({_range(node.need('range'))})"
        case "pointer":
            node.refuse("a pointer")
        case "struct":
            node.refuse("a structure with no type name")
    return node.tag.upper()


def _range(node: Node) -> str:
    return f"{node.get('lower')}..{node.get('upper')}"


def _variable(node: Node) -> Source:
    address = f" AT {node.get('address')}" if node.get("address") else ""
    return node.source(f"{node.name()}{address} : {_type_text(node.need('type/*'))}{_initial(node)};")


def _initial(node: Node) -> str:
    value = node.find("initialValue/*")
    return f" := {_value(value)}" if value else ""


def _value(node: Node) -> str:
    if node.tag == "simpleValue":
        return node.get("value")
    if node.tag == "arrayValue":
        return f"[{', '.join(map(_repeated, node.find_all('value')))}]"
    if node.tag != "structValue":
        node.refuse(f"the initial value <{node.tag}>")
    members = (f"{each.name('member')} := {_value(each.need('*'))}" for each in node.find_all("value"))
    return f"({', '.join(members)})"


def _repeated(node: Node) -> str:
    value, count = _value(node.need("*")), node.get("repetitionValue")
    return value if count in ("", "1") else f"{count}({value})"
