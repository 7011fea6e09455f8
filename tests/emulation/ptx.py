"""Decodes the PTX that NVRTC makes of a kernel, and runs it on lockstep.cpp."""

import ctypes
import re
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

# In the order of their kinds: arithmetic, memory, control, collectives.
OPERATIONS = """
    MOVE ADD SUB NEG ABS MUL MAD MUL_HIGH DIV REM MIN MAX AND OR XOR NOT SHL SHR POPC CLZ BFIND
    BREV BFE BFI PRMT SELECT COMPARE CONVERT PACK UNPACK TO_GENERIC FROM_GENERIC
    REAL_ADD REAL_SUB REAL_MUL REAL_DIV REAL_NEG REAL_ABS REAL_SQRT REAL_MIN REAL_MAX
    LOAD STORE ATOMIC_ADD ATOMIC_OR ATOMIC_MIN ATOMIC_MAX
    BRANCH RETURN BARRIER BARRIER_OR
    SHUFFLE_IDX SHUFFLE_BFLY SHUFFLE_UP SHUFFLE_DOWN BALLOT VOTE_ANY VOTE_ALL REDUCE SUM WARP_SYNC
""".split()
SPECIALS = ["%tid.x", "%ntid.x", "%ctaid.x", "%laneid", "%clock64"]
SPACES = {"global": 0, "shared": 1, "local": 2, "param": 3, None: 4}
# Sums of equal (1), less (2), greater (4) and unordered (8).
COMPARISONS = {"eq": 1, "lt": 2, "le": 3, "gt": 4, "ge": 5, "ne": 6, "num": 7, "nan": 8}
COMPARISONS |= {f"{name}u": code + 8 for name, code in COMPARISONS.items() if code < 7}
SPACE = r"(?:\.(global|shared|local|param))?"
PLAIN = "add|sub|neg|abs|div|rem|min|max|and|or|xor|not|shl|shr|brev|bfe|bfi|prmt"
FIELDS = ("target", "second_target", "a", "b", "c", "d", "mode", "offset")


class PtxFault(Exception):
    """An unknown instruction, or one that hardware would fault on or leave undefined."""


class Counts(NamedTuple):
    instructions: int
    lanes: int
    """Summed over the instructions."""
    longest: int
    accesses: int
    """To global memory."""
    sectors: int


@cache
def _interpreter():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "operations.h").write_text(f"enum Operation {{ {', '.join(OPERATIONS)} }};\n")
        source, built = Path(__file__).with_name("lockstep.cpp"), Path(folder, "lockstep.so")
        flags = ["-std=c++17", "-O2", "-march=native", "-shared", "-fPIC", f"-I{folder}"]
        subprocess.run(["g++", *flags, source, "-o", built], check=True)
        run_grid = ctypes.CDLL(str(built)).run_grid
    run_grid.argtypes, run_grid.restype = [ctypes.c_void_p] * 2, ctypes.c_char_p
    return run_grid


def _type(name):
    if name == "pred":
        return 1, ord("u")
    return int(name[1:]), ord(name[0].replace("b", "u"))


class Program:
    def __init__(self, ptx, name):
        entry = re.search(rf"\.entry {name}\((.*?)\).*?^\{{(.*?)^\}}", ptx, re.S | re.M)
        self._symbols = {}
        self._parameters = self._lay_out(entry[1], "param")[0]
        self._local_bytes = self._lay_out(entry[2], "local")[1]
        shared = re.sub(r"\.entry .*?^\}", "", ptx, flags=re.S | re.M) + entry[2]
        self._static_shared = -(-self._lay_out(shared, "shared")[1] // 16) * 16
        self._symbols |= dict.fromkeys(
            re.findall(r"\.extern .* (\w+)\[\]", ptx), self._static_shared
        )
        self._constants, self._registers = {0: 0}, {}

        first_line = ptx.count("\n", 0, entry.start(2)) + 1
        labels, decoded = {}, []
        for line, text in enumerate(entry[2].split("\n"), first_line):
            for statement in text.partition("//")[0].split(";"):
                statement = re.sub(r"^[\s{}]+", "", statement).strip()
                if statement.endswith(":"):
                    labels[statement[:-1]] = len(decoded)
                elif statement and not statement.startswith("."):
                    decoded.append(self._decode(statement, line))
        first_register = len(SPECIALS) + len(self._constants)

        def resolve(value):
            if not isinstance(value, str):
                return value
            return labels[value] if value in labels else first_register + self._registers[value]

        self._code = np.array([[resolve(value) for value in row] for row in decoded], np.int64)

    def _lay_out(self, text, space):
        """Gives each variable its address. Returns their (start, size), and the total."""
        places, end = [], 0
        declaration = (
            rf"^\s*\.{space} (?:\.align (\d+) )?\.\w(\d+)[^\n]*?\s(\w+)(?:\[(\d+)\])?[,;]?$"
        )
        for align, bits, name, count in re.findall(declaration, text, re.M):
            align = int(align or int(bits) // 8)
            start = self._symbols[name] = -(-end // align) * align
            end = start + int(bits) // 8 * int(count or 1)
            places.append((start, end - start))
        return places, end

    def _operand(self, text):
        """A register's name, which is numbered later, or the number of a special or a constant."""
        if text in SPECIALS:
            return SPECIALS.index(text)
        if text in self._symbols:
            value = self._symbols[text]
        elif re.fullmatch(r"0[fd][0-9A-F]{8,16}", text):
            value = int(text[2:], 16)
        elif re.fullmatch(r"-?\d\w*", text):
            value = int(text.rstrip("U"), 0) % 2**64
        elif re.fullmatch(r"%[a-z]+\d+|%SPL?|_|%?(tmp|temp|lhs|rhs)\w*", text):
            self._registers.setdefault(text, len(self._registers))
            return text
        else:
            raise PtxFault(f"unknown operand {text}")
        return len(SPECIALS) + self._constants.setdefault(value, len(self._constants))

    def _decode(self, statement, line):
        negated, guard, opcode, rest = re.fullmatch(
            r"(?:@(!?)(\S+)\s+)?(\S+)\s*(.*)", statement
        ).groups()
        names = re.findall(r"\.(pred|[usbf]\d+)", opcode)
        stem = re.sub(r"\.(pred|[usbf]\d+)", "", opcode)
        types = [_type(name) for name in names] or [(64, ord("u"))]
        fields = dict.fromkeys(FIELDS, len(SPECIALS)) | {"second_target": -1, "mode": 0}
        operation, source, result = self._interpret(stem, types[-1], types[0], rest, fields)
        if operation not in OPERATIONS:
            raise PtxFault(f"unknown instruction {opcode} at line {line} of the PTX")
        head = OPERATIONS.index(operation), line, self._operand(guard) if guard else -1, not negated
        return [*head, *source, *result, *fields.values()]

    def _interpret(self, stem, source, result, rest, fields):
        """Fills `fields`. Returns the operation, and the types of its sources and its result."""

        def fill(names, text=rest):
            operands = re.findall(r"[^\s,{}|]+", text)
            fields.update(zip(names.split(), map(self._operand, operands), strict=False))

        def address():
            base, offset = re.search(r"\[(.*?)(?:\+(-?\d+))?\]", rest).groups()
            fields.update(a=self._operand(base), offset=int(offset or 0), mode=SPACES[found[1]])
            return re.sub(r"\[.*\]", "", rest)

        real, word, predicate = source[1] == ord("f"), _type("u32"), _type("pred")
        operation, operands = None, "target a b c d"
        if found := re.fullmatch(rf"(?:ld|st)(?:\.volatile)?{SPACE}(?:\.nc)?(?:\.v([24]))?", stem):
            fill("target b c d", address())
            fields["second_target"] = int(found[2] or 1)
            return "LOAD" if stem.startswith("ld") else "STORE", source, result
        if not real and (found := re.fullmatch(rf"atom{SPACE}\.(\w+)", stem)):
            fill("target b", address())
            fields["second_target"] = 1
            return f"ATOMIC_{found[2].upper()}", source, result
        if stem in ("bra", "bra.uni"):
            fields["offset"] = rest
            return "BRANCH", source, result
        if stem == "mov" and "{" in rest:
            half = (source[0] // 2, source[1])
            if rest.count(",") != 2:
                return None, source, result
            if rest.startswith("{"):
                fill("target second_target a")
                return "UNPACK", source, half
            operation, source = "PACK", half
        elif real and (
            found := re.fullmatch(r"(add|sub|mul|div|neg|abs|min|max|sqrt(?=\.rn))(\.rn)?", stem)
        ):
            operation = f"REAL_{found[1].upper()}"
        elif re.fullmatch(PLAIN, stem):
            operation = stem.upper()
        elif found := re.fullmatch(r"(mul|mad)\.(lo|wide)", stem):
            operation = found[1].upper()
            result = (result[0] * (2 if found[2] == "wide" else 1), result[1])
        elif found := re.fullmatch(r"(popc|clz|bfind)(\.shiftamt)?", stem):
            operation, result, fields["mode"] = found[1].upper(), word, bool(found[2])
        elif (found := re.fullmatch(r"setp\.(\w+)", stem)) and found[1] in COMPARISONS:
            operation, result, fields["mode"] = "COMPARE", predicate, COMPARISONS[found[1]]
        elif found := re.fullmatch(r"cvt(?:\.rn|\.r([nmpz])i)?", stem):  # .ftz is refused
            operation, fields["mode"] = "CONVERT", ord(found[1] or " ")
        elif found := re.fullmatch(rf"cvta(\.to)?{SPACE}", stem):
            operation, fields["mode"] = (
                "FROM_GENERIC" if found[1] else "TO_GENERIC",
                SPACES[found[2]],
            )
        elif found := re.fullmatch(r"shfl\.sync\.(\w+)", stem):
            operation = f"SHUFFLE_{found[1].upper()}"
            operands = "target second_target a b c d" if "|" in rest else operands
        elif found := re.fullmatch(r"vote\.sync\.(ballot|any|all)", stem):
            operation = "BALLOT" if found[1] == "ballot" else f"VOTE_{found[1].upper()}"
            operands, source = "target a d", predicate
        elif found := re.fullmatch(r"redux\.sync\.(min|max|add)", stem):
            operation, operands = "SUM" if found[1] == "add" else "REDUCE", "target a d"
            fields["mode"] = COMPARISONS["lt" if found[1] == "min" else "gt"]
        else:
            operation, operands = {
                "mov": ("MOVE", operands),
                "selp": ("SELECT", operands),
                "mul.hi": ("MUL_HIGH", operands),
                "ret": ("RETURN", ""),
                "bar.sync": ("BARRIER", ""),
                "bar.red.or": ("BARRIER_OR", "target b a"),
                "bar.warp.sync": ("WARP_SYNC", "d"),
            }.get(stem, (None, ""))
        if operation:
            fill(operands)
        return operation, source, result

    def launch(self, blocks, threads, shared_bytes, arguments, arrays):
        """`arguments` are bytes, one for each parameter. Only `arrays` are global memory."""
        packed = bytearray(sum(self._parameters[-1]))
        for (start, size), value in zip(self._parameters, arguments, strict=True):
            packed[start : start + size] = value[:size]
        parameters = np.frombuffer(packed, np.uint8)
        constants = np.array(list(self._constants), np.uint64)
        regions = np.array([(array.ctypes.data, array.nbytes) for array in arrays], np.uint64)
        registers = len(SPECIALS) + len(constants) + len(self._registers)
        grid = struct.pack(
            "12Q",
            *(self._code.ctypes.data, constants.ctypes.data, len(constants), registers),
            *(blocks, threads, self._static_shared + shared_bytes, self._local_bytes),
            *(parameters.ctypes.data, len(packed), regions.ctypes.data, len(regions)),
        )
        counts = np.zeros(len(Counts._fields), np.int64)
        if reason := _interpreter()(grid, counts.ctypes.data):
            raise PtxFault(reason.decode())
        return Counts(*counts.tolist())
