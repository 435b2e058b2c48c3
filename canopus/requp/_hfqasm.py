"""Reading HF-QASM, in the paper's grammar and as the Scaffold compiler writes it."""

import re
from functools import cache

from canopus._base.errors import CanopusError
from canopus.requp._program import GATES, MAIN, Module, Operand, Program, Statement, Variable

_IGNORED = re.compile(r"#.*|//.*|^[ \t]*--.*", re.MULTILINE)
_PIECE = re.compile(r"\s*+([^;{}]*+)([;{}]|\Z)")
_NAME = r"[^\W\d]\w*+"
_INDEX = r"(?:\[\s*+(\d{1,15})\s*+\]\s*+)?"
_HEAD = re.compile(rf"module\s++({_NAME})\s*+(?:\(([^()]*+)\)\s*+)?")
_VARIABLE = re.compile(rf"\s*+(qu?bit|cbit)\b\s*+(\*?)\s*+({_NAME})\s*+{_INDEX}")
_OPERAND = re.compile(rf"\s*+({_NAME})\s*+{_INDEX}")
_STATEMENT = re.compile(rf"(?:([^=()]++)=\s*+)?({_NAME}†?)\s*+\(([^()]*+)\)\s*+")
_SPELLINGS = {"S†": "Sdag", "S_dag": "Sdag", "T†": "Tdag", "T_dag": "Tdag", "Prep0": "PrepZ"}
_IN_ANY_CASE = {written.lower(): name for written, name in _SPELLINGS.items()}
_IN_ANY_CASE |= {name.lower(): name for name in GATES}


def read_hfqasm(text: str, name: str) -> Program:
    text = _IGNORED.sub("", text)

    def where(offset: int) -> str:
        return f"{name}, line {text.count(chr(10), 0, offset) + 1}"

    reader, offset = _Reader(), 0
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
    """A gate's name may be in any letter case, unless a module is called just that."""

    @cache
    def respelt(statement: Statement) -> Statement:
        return statement._replace(name=_IN_ANY_CASE.get(statement.name.lower(), statement.name))

    for module in modules.values():
        module.statements[:] = (
            each if each.name in GATES or each.name in modules else respelt(each)
            for each in module.statements
        )


class _Reader:
    def __init__(self) -> None:
        self.modules: dict[str, Module] = {}
        self._open: Module | None = None
        # Programs repeat themselves, so equal text is parsed once and shares its memory.
        self._statement, self._operand = cache(self._parse_statement), cache(_parse_operand)

    def take(self, text: str, ending: str, offset: int) -> None:
        if (module := self._open) is None:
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
        if ending != "{" or not (head := _HEAD.fullmatch(text)):
            raise ValueError(f"expected 'module NAME(...) {{', not {_short(text + ending)}")
        if head[1] in self.modules:
            raise ValueError(f"the module {head[1]} is defined twice")
        self._open = self.modules[head[1]] = module = Module(head[1])
        for parameter in _listed(head[2] or ""):
            _declare(module, parameter, is_parameter=True)
        if module.name == MAIN and module.parameters:
            raise ValueError(f"the module {MAIN} takes no parameters")

    def _parse_statement(self, text: str) -> Statement:
        if not (found := _STATEMENT.fullmatch(text)):
            raise ValueError(f"expected one gate or call before the semicolon, not {_short(text)}")
        arguments, value = _listed(found[3]), 0
        if found[2].lower() in ("prepz", "prep0", "prepx") and len(arguments) == 2:
            if (written := arguments[1].strip()) in ("0", "1"):
                arguments, value = arguments[:1], int(written)
            elif not _OPERAND.fullmatch(written):
                raise ValueError(f"{found[2]} prepares 0 or 1, not {_short(written)}")
        if any(re.match(r"\s*[-+.\d]", each) for each in arguments):
            raise ValueError(f"{found[2]} is given a number; gates and modules take only qubits")
        operands = tuple(map(self._operand, arguments))
        result = self._operand(found[1]) if found[1] else None
        return Statement(_SPELLINGS.get(found[2], found[2]), operands, result, value)


def _parse_operand(text: str) -> Operand:
    if not (found := _OPERAND.fullmatch(text)):
        raise ValueError(f"expected a name, or a name with an index, not {_short(text)}")
    return found[1], int(found[2]) if found[2] else None


def _declare(module: Module, text: str, *, is_parameter: bool) -> None:
    if not (found := _VARIABLE.fullmatch(text)):
        raise ValueError(f"expected a declaration such as 'qbit a[4]', not {_short(text)}")
    kind, star, name, length = found.groups()
    if name in module.variables:
        raise ValueError(f"{name} is declared twice in {module.name}")
    if star and not (is_parameter or length):
        raise ValueError(f"the array {name} needs a length, as only parameters may do without")
    size = int(length) if length else None if star else 1
    module.variables[name] = Variable(bool(star or length), size, kind != "cbit")
    if is_parameter:
        module.parameters.append(name)


def _listed(text: str) -> list[str]:
    return text.split(",") if text.strip() else []


def _short(text: str) -> str:
    return repr(" ".join(text[:200].split())[:60])
