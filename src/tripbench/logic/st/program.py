"""A compiled program: the front end and the back end, put together."""

from collections.abc import Sequence

from tripbench.logic.st.backend.conditions import Conditions
from tripbench.logic.st.backend.instance import Instance
from tripbench.logic.st.backend.python import PythonCode
from tripbench.logic.st.frontend.check import build_tree
from tripbench.logic.st.sources import Source
from tripbench.logic.st.tree import ProgramTree
from tripbench.logic.st.variables import Variables


class Program:
    """Compiles a tree. With `coverage`, each instance records the `points` and `conditions` it covers."""

    def __init__(self, tree: ProgramTree, *, coverage: bool = False) -> None:
        self.tree, self.interval = tree, tree.interval
        self.name = ", ".join(entry.type.name for entry in tree.entries)
        self.variables = Variables(tree)
        self.conditions = Conditions(tree, self.variables) if coverage else None
        self._code = PythonCode(tree, self.conditions)
        self.points = self._code.points

    def start(self) -> Instance:
        """Return a new running copy, as at power-up."""
        return Instance(self.tree, self._code, self.variables)


def compile_program(sources: Sequence[Source], *, coverage: bool = False) -> Program:
    """Compile Structured Text. Raises `InputError`, which lists each error at its file:line:column."""
    return Program(build_tree(sources), coverage=coverage)
