import pytest

from tripbench.console.context import RigTurn
from tripbench.errors import RigError


def lent(steps):
    async def let_go():
        steps.append("let go")

    async def take_back():
        steps.append("take back")

    turn = RigTurn()
    turn.lend(let_go, take_back)
    return turn


async def test_the_rig_has_one_borrower_and_comes_back_after_a_failure():
    turn = lent(steps := [])
    with pytest.raises(RigError, match="in use: a proof test"):
        async with turn.borrow("a proof test"), turn.borrow("another"):
            pass
    assert (steps, turn.borrower) == (["let go", "take back"], None)


async def test_nothing_starts_once_the_console_is_closing():
    turn = lent(steps := [])
    async with turn.borrow("a test"):
        turn.closing = True
    with pytest.raises(RigError, match="closing"):
        async with turn.borrow("another"):
            pass
    assert steps == ["let go"]
