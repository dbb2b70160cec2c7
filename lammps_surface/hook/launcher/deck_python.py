"""The `python` command, python-style variables and `fix python/invoke`, for a LAMMPS built without them."""

from __future__ import annotations

import inspect
import linecache
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError
from ..simulation import Simulation, capsule, flush_output
from ..stopping import Stopper
from .deck_text import read_text

_REFERENCE = re.compile(r"\$\{(\w+)\}|\$(\w)|\bv_(\w+)")
_COUNT = re.compile("[0-9]{1,19}")
_PARSERS: dict[str, Callable[[str], Any]] = {"i": lambda text: int(float(text)), "f": float, "s": str}


@dataclass(frozen=True)
class _Function:
    call: Callable[..., Any]
    inputs: list[str]
    formats: str
    output: str | None


class DeckPython:
    """Runs a deck's Python in `__main__`, as the PYTHON package does."""

    def __init__(self, simulation: Simulation, stopper: Stopper) -> None:
        self.replaying = False
        self._simulation = simulation
        self._stopper = stopper
        self._pointer = capsule(simulation.lmp)
        self._functions: dict[str, _Function] = {}
        self._variables: dict[str, str] = {}
        self._formulas: dict[str, str] = {}
        self._evaluating: set[str] = set()

    def command(self, words: list[str], place: str) -> None:
        """Any form of the `python` command."""
        match words:
            case ["source", "here", code]:
                self._execute(code, f"<{place}>")
            case [name, "invoke"] | [name, "invoke", "logreturn"]:
                result = self._invoke(name)
                if len(words) == 3 and result is not None:
                    self._simulation.say(f"Python function {name} returned {result}")
            case ["source", path] | [path, "source"]:
                self._execute(read_text(path), path)
            case [name, _, *_]:
                self._define(name, words[1:], place)
            case _:
                raise InputError("the python command needs a function's name and at least one keyword")

    def fix(self, words: list[str]) -> None:
        """`fix ID group python/invoke N callback function`, without the leading word."""
        if len(words) != 6 or not _COUNT.fullmatch(words[3]) or not 0 < int(words[3]) < 2**31:
            raise InputError("expected `fix ID GROUP python/invoke N post_force|end_of_step FUNCTION`, with N > 0")
        fix_id, group, _, every, when, name = words
        simulation = self._simulation
        simulation.group_rows(group)
        function = _find(name)

        def post_force(_step: int) -> None:
            if not simulation.minimizing:
                flush_output()
                function(self._pointer, 0)

        def end_of_step(_step: int) -> None:
            if not simulation.minimizing and (self.replaying or not simulation.setting_up):
                flush_output()
                function(self._pointer)

        callback = {"post_force": post_force, "end_of_step": end_of_step}.get(when)
        if callback is None:
            raise InputError(f"fix python/invoke calls at post_force or end_of_step, not at {when!r}")
        _require_arguments(name, function, 1 if callback is end_of_step else 2)
        if callback is end_of_step:
            simulation.say(
                f"fix {fix_id}: this LAMMPS can call Python only after the forces, so {name} sees the step's "
                "positions, but velocities half a step earlier and the box before fix deform changes it"
            )
        simulation.call_after_forces(fix_id, int(every), self._stopper.guard(callback, f"fix {fix_id}"))

    def note_variable(self, words: list[str]) -> bool:
        """Follow a `variable` command. Returns whether it defined a python-style variable, and so is done."""
        match words:
            case [name, "python", function]:
                self._simulation.lmp.command(f"variable {name} string 0")
                self._variables[name] = function
                return True
            case [name, "equal" | "atom" | "vector", formula]:
                self._formulas[name] = formula
            case [name, "format", source, _]:
                self._formulas[name] = f"v_{source}"
            case [name, "delete"]:
                self._formulas.pop(name, None)
                self._variables.pop(name, None)
        return False

    def variables_in(self, text: str) -> list[str]:
        """The python-style variables that the text reads, directly or through formulas."""
        if not self._variables:
            return []
        names = _references(text)
        for name in names:
            names += [other for other in _references(self._formulas.get(name, "")) if other not in names]
        return [name for name in names if name in self._variables]

    def refresh(self, text: str) -> None:
        """Call the functions of the python-style variables that the text reads."""
        for name in self.variables_in(text):
            function = self._functions.get(self._variables[name])
            if function is None or function.output != name:
                raise InputError(f"variable {name} needs `python {self._variables[name]} ... return v_{name}`")
            if name in self._evaluating:
                raise InputError(f"variable {name} depends on itself")
            self._evaluating.add(name)
            self._invoke(self._variables[name])
            self._evaluating.remove(name)

    def _define(self, name: str, words: list[str], place: str) -> None:
        inputs, options = _keywords(words)
        formats, output = options.get("format", ""), options.get("return")
        expected = len(inputs) + (output is not None)
        if not re.fullmatch(f"[ifsp]{{{expected}}}", formats):
            raise InputError(f"python {name}: format needs {expected} of the letters i, f, s and p, not {formats!r}")
        if output is not None and (not output.startswith("v_") or formats[-1] == "p"):
            raise InputError(f"python {name}: return needs a variable, v_NAME, of format i, f or s")
        if len(options.keys() & {"file", "here", "exists"}) > 1:
            raise InputError(f"python {name}: give only one of file, here and exists")
        if "file" in options:
            self._execute(read_text(options["file"]), options["file"])
        elif "here" in options:
            self._execute(options["here"], f"<{place}>")
        self._functions[name] = _Function(_find(name), inputs, formats, output and output[2:])

    def _invoke(self, name: str) -> str | None:
        if name not in self._functions:
            raise InputError(f"python {name} invoke: no python command has defined {name}")
        function = self._functions[name]
        if function.output is not None and self._variables.get(function.output) != name:
            raise InputError(f"python {name} returns a value, so it needs `variable {function.output} python {name}`")
        arguments = [self._argument(*given) for given in zip(function.inputs, function.formats, strict=False)]
        _require_arguments(name, function.call, len(arguments))
        result = self._on_every_rank(function.call, *arguments)
        if function.output is None:
            return None
        kind = function.formats[-1]
        try:
            text = str(result) if kind == "s" else str(int(result)) if kind == "i" else f"{float(result):.15g}"
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"python {name} returned {result!r}, which does not fit format {kind}") from error
        self._simulation.set_string_variable(function.output, text)
        return text

    def _argument(self, word: str, kind: str) -> Any:
        if kind == "p":
            if word != "SELF":
                raise InputError(f"an input of format p must be SELF, not {word!r}")
            return self._pointer
        if word.startswith("v_"):
            self.refresh(word)
            word = self._simulation.expand(f"${{{word[2:]}}}")
        try:
            return _PARSERS[kind](word)
        except (ValueError, OverflowError) as error:
            raise InputError(f"the input {word!r} does not fit format {kind}") from error

    def _execute(self, code: str, filename: str) -> None:
        linecache.cache[filename] = (len(code), None, code.splitlines(keepends=True), filename)  # for tracebacks
        self._on_every_rank(exec, compile(code, filename, "exec", dont_inherit=True), vars(sys.modules["__main__"]))

    def _on_every_rank(self, function: Callable[..., Any], *arguments: Any) -> Any:
        flush_output()
        result = function(*arguments)
        flush_output()
        self._simulation.ranks.sum(0)  # no rank goes on with the deck if another has failed
        return result


def _keywords(words: list[str]) -> tuple[list[str], dict[str, str]]:
    inputs: list[str] = []
    options: dict[str, str] = {}
    while words:
        match words:
            case ["input", count, *rest] if _COUNT.fullmatch(count) and int(count) <= len(rest):
                inputs, words = rest[: int(count)], rest[int(count) :]
            case ["return" | "format" | "length" | "file" | "here" as keyword, value, *words]:
                options[keyword] = value
            case ["exists", *words]:
                options["exists"] = ""
            case _:
                raise InputError(f"the python command's keyword {words[0]!r} is unknown or lacks its values")
    return inputs, options


def _find(name: str) -> Callable[..., Any]:
    function = getattr(sys.modules["__main__"], name, None)
    if not callable(function):
        raise InputError(f"the deck's Python code defines no function {name}")
    return function


def _require_arguments(name: str, function: Callable[..., Any], count: int) -> None:
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except TypeError as error:
        raise InputError(f"the Python function {name} is called with {count} argument(s): {error}") from None
    except ValueError:
        pass  # some built-in functions do not tell what they take


def _references(text: str) -> list[str]:
    return list(dict.fromkeys("".join(groups) for groups in _REFERENCE.findall(text)))
