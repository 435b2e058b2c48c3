"""Reading HF-QASM, in the paper's grammar and as the Scaffold compiler writes it."""

import re
from functools import cache

from canopus._core.base.errors import CanopusError
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, Variable

_IGNORED = re.compile(r"#.*|//.*|^[ \t]*--.*", re.MULTILINE)
_PIECE = re.compile(r"\s*+([^;{}]*+)([;{}]|\Z)")  # some text, and the mark that ends it
_NAME = r"[^\W\d]\w*+"
_INDEX = r"(?:\[\s*+(\d{1,15})\s*+\]\s*+)?"
_HEAD = re.compile(rf"module\s++({_NAME})\s*+(?:\(([^()]*+)\)\s*+)?")
_VARIABLE = re.compile(rf"\s*+(qu?bit|cbit)\b\s*+(\*?)\s*+({_NAME})\s*+{_INDEX}")
_OPERAND = re.compile(rf"\s*+({_NAME})\s*+{_INDEX}")
_STATEMENT = re.compile(rf"(?:([^=()]++)=\s*+)?({_NAME}†?)\s*+\(([^()]*+)\)\s*+")
_SPELLINGS = {"S†": "Sdag", "S_dag": "Sdag", "T†": "Tdag", "T_dag": "Tdag", "Prep0": "PrepZ"}
_IN_ANY_CASE = {written.lower(): name for written, name in _SPELLINGS.items()}
_IN_ANY_CASE |= {name.lower(): name for name in GATES}
_PREPARATIONS = ("prepz", "prep0", "prepx")
_LONGEST_QUOTE = 60  # characters of the program in an error message
_LONGEST_SCAN = 200  # characters from which those are taken, as the text may be a whole file


def read_hfqasm(text: str, name: str) -> Program:
    """Parse a program. `name` stands for its source in error messages."""
    text = _IGNORED.sub("", text)

    def where(offset: int) -> str:
        return f"{name}, line {text.count(chr(10), 0, offset) + 1}"

    reader = _Reader()
    offset = 0
    try:
        for piece in _PIECE.finditer(text):
            offset = piece.start(1)
            reader.take(piece[1], piece[2], offset)
    except ValueError as error:
        raise CanopusError(f"{where(offset)}: {error}") from None
    if MAIN not in reader.modules:
        raise CanopusError(f"{name} has no module called {MAIN}")
    _respell(reader.modules)
    return Program(reader.modules, where)


def _respell(modules: dict[str, Module]) -> None:
    """Give gates in any letter case their usual names, unless a module is called just that."""

    @cache
    def respelt(statement: Statement) -> Statement:
        return statement._replace(name=_IN_ANY_CASE.get(statement.name.lower(), statement.name))

    for module in modules.values():
        module.statements[:] = (
            each if each.name in GATES or each.name in modules else respelt(each)
            for each in module.statements
        )


class _Reader:
    """Builds modules from pieces of text. Its `ValueError`s get their line from the caller."""

    def __init__(self) -> None:
        self.modules: dict[str, Module] = {}
        self._open: Module | None = None
        # Programs repeat themselves, so equal text is parsed once and shares its memory.
        self._statement = cache(self._parse_statement)
        self._operand = cache(_parse_operand)

    def take(self, text: str, ending: str, offset: int) -> None:
        """Read the text at `offset`, which ends in a semicolon, a brace, or "" at the very end."""
        module = self._open
        if module is None:
            if text or ending not in ("", ";"):
                self._begin(text, ending)
        elif ending == ";":
            if text.startswith(("qbit", "qubit", "cbit")) and "(" not in text and "=" not in text:
                _declare(module, text, is_parameter=False)
            elif text:
                module.statements.append(self._statement(text))
                module.places.append(offset)
        elif ending == "}" and not text:
            self._open = None
        elif ending == "}":
            raise ValueError(f"a semicolon is missing after {_short(text)}")
        else:
            raise ValueError(f"the module {module.name} has no closing brace")

    def _begin(self, text: str, ending: str) -> None:
        """Open a module, from the text before its brace."""
        head = _HEAD.fullmatch(text) if ending == "{" else None
        if not head:
            raise ValueError(f"expected 'module NAME(...) {{', not {_short(text + ending)}")
        name, parameters = head.groups()
        if name in self.modules:
            raise ValueError(f"the module {name} is defined twice")
        module = Module(name)
        self._open = self.modules[name] = module
        for parameter in _listed(parameters or ""):
            _declare(module, parameter, is_parameter=True)
        if module.name == MAIN and module.parameters:
            raise ValueError(f"the module {MAIN} takes no parameters")

    def _parse_statement(self, text: str) -> Statement:
        found = _STATEMENT.fullmatch(text)
        if not found:
            raise ValueError(f"expected one gate or call before the semicolon, not {_short(text)}")
        assigned, name, argument_text = found.groups()
        arguments = _listed(argument_text)
        value = 0
        if name.lower() in _PREPARATIONS and len(arguments) == 2:
            written = arguments[1].strip()
            if written in ("0", "1"):
                value = int(written)
                arguments = arguments[:1]
            elif not _OPERAND.fullmatch(written):
                raise ValueError(f"{name} prepares 0 or 1, not {_short(written)}")
        if any(re.match(r"\s*[-+.\d]", each) for each in arguments):
            raise ValueError(f"{name} is given a number; gates and modules take only qubits")
        operands = tuple(map(self._operand, arguments))
        result = self._operand(assigned) if assigned else None
        return Statement(_SPELLINGS.get(name, name), operands, result, value)


def _parse_operand(text: str) -> Operand:
    found = _OPERAND.fullmatch(text)
    if not found:
        raise ValueError(f"expected a name, or a name with an index, not {_short(text)}")
    name, index = found.groups()
    return name, int(index) if index else None


def _declare(module: Module, text: str, *, is_parameter: bool) -> None:
    """Parse a declaration, and add its variable to the module."""
    found = _VARIABLE.fullmatch(text)
    if not found:
        raise ValueError(f"expected a declaration such as 'qbit a[4]', not {_short(text)}")
    kind, star, name, length = found.groups()
    if name in module.variables:
        raise ValueError(f"{name} is declared twice in {module.name}")
    if star and not (is_parameter or length):
        raise ValueError(f"the array {name} needs a length, as only parameters may do without")
    if length:
        size = int(length)
    elif star:
        size = None
    else:
        size = 1
    module.variables[name] = Variable(
        is_array=bool(star or length), length=size, is_quantum=kind != "cbit"
    )
    if is_parameter:
        module.parameters.append(name)


def _listed(text: str) -> list[str]:
    return text.split(",") if text.strip() else []


def _short(text: str) -> str:
    """Return the start of the text, on one line and in quotes."""
    one_line = " ".join(text[:_LONGEST_SCAN].split())
    return repr(one_line[:_LONGEST_QUOTE])
