"""The manual is true to the product. docs/architecture.md explains the comments on its commands."""

import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack

import pytest

from tests.support.manual import PAGES, ROOT, anchors, blocks, commands, prose, usage
from tests.support.tools import TRIPBENCH, free_port, tripbench, wait_until

COMMANDS = commands()
NOT_RUN = re.compile(r"needs (equipment|a person|a server|your files)\b")
OTHER_PROGRAMS = {"make", "source", "py", "python", "pip", "curl", "mbpoll", "mosquitto_sub", "openssl"}
PORT = re.compile(r"(port: |127\.0\.0\.1:)(\d{4,5})\b")
PRIVATE = re.compile(
    r"(?<![\w.~])/(work|tmp|home|root|opt|Users)/|[A-Z]:\\Users|\bissues? #?\d|\(#\d+\)"
    r"|shared/design|\bdesign/|field-notes|interface\.md",
    re.IGNORECASE,
)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def parse(words):
    name = next(name for name in (" ".join(words[:2]), words[0]) if name in COMMANDS)
    COMMANDS[name].make_context(name, words[len(name.split()) :])


class Reader:
    """Types a page's commands into a folder that holds the examples."""

    def __init__(self, folder, stack):
        self.top = self.folder = folder
        self.stack = stack
        self.ports = defaultdict(free_port)
        self.moved = set()
        shutil.copytree(ROOT / "configs", folder / "configs", ignore=shutil.ignore_patterns("tripbench.db*"))

    def type(self, line):
        program, *words = shlex.split(line, comments=True)
        comment = line.partition(" # ")[2]
        self.move_to_free_ports()
        if program == "cd":
            self.folder /= words[0]
        elif program == "pytest":
            done = subprocess.run(
                [sys.executable, "-m", "pytest", *words], cwd=self.folder, capture_output=True
            )
            assert done.returncode == 0, done.stdout.decode()
        elif program != "tripbench":
            assert program in OTHER_PROGRAMS, line
            assert program != "make" or f"\n{words[0]}:" in (ROOT / "Makefile").read_text("utf-8"), line
        elif NOT_RUN.match(comment):
            parse(words)
        elif comment.startswith("in another terminal"):
            self.keep_running(words)
        else:
            stated = re.match(r"exits (\d)", comment)
            done = tripbench(*words, cwd=self.folder)
            assert done.returncode == (int(stated[1]) if stated else 0), f"{line}\n{done.stdout}{done.stderr}"

    def move_to_free_ports(self):
        for path in set(self.top.rglob("*.yaml")) - self.moved:
            text = PORT.sub(lambda found: f"{found[1]}{self.ports[found[2]]}", path.read_text("utf-8"))
            path.write_text(text, "utf-8")
            self.moved.add(path)

    def keep_running(self, words):
        log = self.folder / "terminal.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [*TRIPBENCH, *words], cwd=self.folder, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        wait_until(lambda: b"Listening:" in log.read_bytes() or process.poll() is not None, "the server")
        assert process.poll() is None, log.read_text()


@each([page for page in PAGES if any(block.language == "sh" for block in blocks(page))])
@pytest.mark.system
def test_the_commands_do_as_the_page_says(page, tmp_path):
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for block in blocks(page):
            if block.file:
                (reader.folder / block.file).write_text(block.text, "utf-8")
            elif block.language == "sh":
                for line in filter(str.strip, block.text.splitlines()):
                    reader.type(line)


@each([page for page in PAGES if page.name != "commands.md"])
def test_no_command_hides_in_a_block_that_is_not_run(page):
    others = "\n".join(block.text for block in blocks(page) if block.language != "sh")
    assert re.findall(r"(?m)^(?:\$ )?tripbench .*", others) == []


@each(PAGES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each(PAGES)
def test_a_page_speaks_only_of_the_product(page):
    assert PRIVATE.search(page.read_text("utf-8")) is None


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]+\.md)", prose(PAGES[0])))
    assert linked == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


def test_the_command_reference_agrees_with_help():
    text = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    shared, *parts = re.split(r"(?m)^### (.+)\n", text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert sections.keys() == COMMANDS.keys()
    for name, command in COMMANDS.items():
        _, shown, explained = sections[name].split("```")
        assert shown.split()[1:] == usage(name, command).split()
        flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")}
        assert flags_in_table(explained) <= flags <= flags_in_table(explained + shared), name


def flags_in_table(text):
    return set(re.findall(r"`(-[-\w]+)", " ".join(re.findall(r"(?m)^\| (`-.*?) \|", text))))
