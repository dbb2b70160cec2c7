"""Feeds a deck to a LAMMPS that lacks the PYTHON package.

LAMMPS runs each command and evaluates each variable and condition. Only the choice of the next command is made here,
because Python has to run between two of them wherever a loop, an `if` or an `include` leads.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...core.errors import InputError
from ..simulation import Simulation
from ..stopping import Stopper, describe
from .deck_python import DeckPython
from .deck_text import Command, join_words, read_text, split_commands, split_words, strip_comment, strip_quoted

_DEEPEST_INCLUDE = 16
_ANSWER = "lammps_surface_answer"
# These commands keep the variables that they name, and read them during a run.
_READS_LATER = re.compile(r"fix|compute|dump.*|thermo.*|region|restart|pair_.*")
_NEEDS_RUNNER = re.compile(r"\s*(python|jump|include|next)\b|.*\bpython/invoke\b")


@dataclass
class _OpenFile:
    commands: list[Command]
    position: int = 0


class DeckRunner:
    def __init__(self, simulation: Simulation, stopper: Stopper) -> None:
        self._simulation = simulation
        self._stopper = stopper
        self._python = DeckPython(simulation, stopper)
        self._files: list[_OpenFile] = []
        self._place = ""
        self._wanted_label: str | None = None
        self._skip_jump = False

    def run(self, path: str) -> None:
        """Run the deck to its end, or stop every rank with a message."""
        try:
            self._include([path])
        except BaseException as error:
            if isinstance(error, SystemExit) and not error.code:
                raise
            self._stopper.stop(f"{self._place}: {describe(error)}" if self._place else describe(error))

    def _execute(self, line: str) -> None:
        text = strip_comment(line)
        words = split_words(text)
        if self._wanted_label is not None:
            if words[:2] == ["label", self._wanted_label]:
                self._wanted_label = None
            return
        if words and "$" in words[0]:
            self._execute(self._expand(text))
            return
        match words:
            case ["python", *_]:
                self._python.command(self._arguments(text), self._place)
            case ["fix", _, _, "python/invoke" | "python", *_]:
                self._python.fix(self._arguments(text))
            case ["if", *_]:
                self._if(self._arguments(text))
            case ["include", *_]:
                self._include(self._arguments(text))
            case ["jump", *_]:
                self._jump(self._arguments(text))
            case ["next", *_]:
                self._next(self._arguments(text))
            case ["partition", _, _, _, *_]:
                self._partition(self._arguments(text))
            case ["variable", _, "python" | "equal" | "atom" | "vector" | "format" | "delete", *_]:
                arguments = self._arguments(text)
                if not self._python.note_variable(arguments):
                    self._simulation.command(join_words(["variable", *arguments]))
            case _:
                self._pass_on(line, words)

    def _pass_on(self, line: str, words: list[str]) -> None:
        # LAMMPS refuses this too, but can crash as it words the message.
        if quote := re.search("[\"']", strip_quoted(line)):
            raise InputError(f"a {quote[0]} in this command is never closed")
        name = words[0] if words else ""
        repeated = words[words.index("every") + 2 :] if name == "run" and "every" in words else []
        if any(_NEEDS_RUNNER.match(command) for command in repeated):
            raise InputError("this LAMMPS cannot reach Python or jump from `run ... every`: use a loop or a fix")
        if repeated or _READS_LATER.fullmatch(name) or (name == "group" and "dynamic" in words):
            kept = [word if "$" not in word or word not in strip_quoted(line) else "" for word in words]
            for variable in self._python.variables_in(" ".join(kept)):
                raise InputError(
                    f"this LAMMPS cannot evaluate the python-style variable {variable} during a run: "
                    f"write ${{{variable}}} for its value now, or use a LAMMPS with the PYTHON package"
                )
        self._python.refresh(strip_comment(line))
        self._python.replaying = name == "rerun"
        if name == "clear":
            self._simulation.forget_defaults()
        self._simulation.command(line)

    def _if(self, words: list[str]) -> None:
        if len(words) < 3 or words[1] != "then":
            raise InputError('expected `if "CONDITION" then "COMMAND" ...`')
        # Each branch is a condition, or None after `else`, and its commands.
        branches: list[tuple[str | None, list[str]]] = [(words[0], [])]
        rest = iter(words[2:])
        for word in rest:
            if word in ("elif", "else"):
                branches.append((next(rest, "") if word == "elif" else None, []))
            else:
                branches[-1][1].append(word)
        for condition, commands in branches:
            if not commands:
                raise InputError("a branch of this `if` has no command")
            if condition is None or self._holds(condition):
                for command in commands:
                    self._execute(command)
                return

    def _holds(self, condition: str) -> bool:
        self._python.refresh(condition)
        return self._answers(join_words(["if", condition, "then", f"variable {_ANSWER} index yes"]))

    def _partition(self, words: list[str]) -> None:
        if self._answers(f"partition {words[0]} {words[1]} variable {_ANSWER} index yes"):
            self._execute(join_words(words[2:]))

    def _answers(self, question: str) -> bool:
        """Whether the command defines the answer variable."""
        self._simulation.command(question)
        answered = self._simulation.lmp.has_id("variable", _ANSWER)
        if answered:
            self._simulation.command(f"variable {_ANSWER} delete")
        return answered

    def _include(self, words: list[str]) -> None:
        if len(words) != 1:
            raise InputError("expected `include FILE`")
        if len(self._files) == _DEEPEST_INCLUDE:
            raise InputError(f"includes are nested more than {_DEEPEST_INCLUDE} deep")
        self._files.append(self._open(words[0]))
        while (file := self._files[-1]).position < len(file.commands):
            command = file.commands[file.position]
            file.position += 1
            if self._wanted_label is None:
                self._place = command.place
            self._execute(command.text)
        if self._wanted_label is not None:
            raise InputError(f"there is no label {self._wanted_label} to jump to")
        self._files.pop()

    def _jump(self, words: list[str]) -> None:
        if len(words) not in (1, 2):
            raise InputError("expected `jump FILE [LABEL]`")
        if self._skip_jump:
            self._skip_jump = False
            self._simulation.command("jump SELF")  # LAMMPS is waiting to skip a jump too
            return
        self._files[-1] = _OpenFile(self._files[-1].commands) if words[0] == "SELF" else self._open(words[0])
        self._wanted_label = words[1] if len(words) == 2 else None

    def _next(self, names: list[str]) -> None:
        self._simulation.command(join_words(["next", *names]))
        # LAMMPS deletes a variable that has run out of values.
        self._skip_jump |= not all(self._simulation.lmp.has_id("variable", name) for name in names)

    def _open(self, path: str) -> _OpenFile:
        ranks = self._simulation.ranks
        with ranks.shared_errors():
            text = read_text(path) if ranks.rank == 0 else None
        return _OpenFile(split_commands(ranks.broadcast(text), path))

    def _arguments(self, text: str) -> list[str]:
        return split_words(self._expand(text))[1:]

    def _expand(self, text: str) -> str:
        unquoted = strip_quoted(text)
        if "$" not in unquoted:
            return text
        self._python.refresh(" ".join(re.findall(r"\$(?:\(.*\)|\{\w+\}|\w)", unquoted)))
        return self._simulation.expand(text)
