"""Mutation testing: make one small change to the code, and see whether a quick test fails.

Usage: python -m tests.mutation [FILE_PATTERN ...] [--minutes N] [--seconds N] [--tests PATH ...]

The changes are mutmut's. Its runner is not used, because it leaves out constants and properties,
cannot follow our symbolic link, and would run nearly every test for each surviving mutant.
"""

import argparse
import gc
import importlib
import json
import os
import random
import resource
import shutil
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from fnmatch import fnmatch
from pathlib import Path

import coverage
import libcst as cst
import pytest
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation import mutators

ROOT = Path(__file__).resolve().parent.parent
COPY, SURVIVORS = ROOT / "build/mutation", ROOT / "build/survivors.json"
TARGETS = (
    "*/protocols/*",
    "*/recording/*_log.py",
    "*/recording/outages.py",
    "*/metrics/definitions.py",
    "*/physics/key_rate.py",
)
TESTS = ("tests/protocols", "tests/engines", "tests/testing", "tests/experiments")
OPTIONS = ("-q", "-p", "no:xdist", "-p", "no:cacheprovider", "-p", "no:hypothesispytest")
# These start other processes, fuzz for long, or repeat a test slowly on the stand-in for NetSquid.
LEFT_OUT = (
    "not (cluster or sweep or processes or own_code or require or test_random_scenarios "
    "or netsquid)"
)
# CPU seconds under coverage, which about doubles them.
LONGEST_TEST_S = 1.0
LIBRARIES = ("networkx", "pandas", "pydantic.main", "rustworkx", "scipy.stats", "yaml")
MOST_BYTES = 8 * 2**30
# Not those that pass None or drop an argument, which mypy finds, nor those that reword a message.
OPERATORS = (
    mutators.operator_number,
    mutators.operator_name,
    mutators.operator_augmented_assignment,
    mutators.operator_remove_unary_ops,
    mutators.operator_keywords,
    mutators.operator_swap_op,
    mutators.operator_if_exp,
)
NOT_BEHAVIOUR = (cst.Annotation, cst.Decorator, cst.Raise)


@dataclass(frozen=True)
class Mutant:
    """In ``file``, ``old`` gives way to ``new``. It starts at ``line`` and ``column``."""

    file: str
    line: int
    column: int
    old: str
    new: str

    def applied_to(self, source):
        lines = source.splitlines(keepends=True)
        start = len("".join(lines[: self.line - 1])) + self.column
        return source[:start] + self.new + source[start + len(self.old) :]

    def __str__(self):
        old, new = (" ".join(code.split()) for code in (self.old, self.new))
        return f"{self.file}:{self.line}: {old}  ->  {new}"


def changes_of(node):
    for kind, operator in mutators.mutation_operators:
        if operator in OPERATORS and isinstance(node, kind):
            yield from operator(node)
    sets_state = isinstance(node, cst.Assign) and not isinstance(
        node.targets[0].target, cst.Name | cst.Tuple
    )
    if sets_state or (isinstance(node, cst.Expr) and isinstance(node.value, cst.Call)):
        yield cst.Pass()


def mutants_of(path):
    source = path.read_text()
    wrapper = MetadataWrapper(cst.parse_module(source), unsafe_skip_copy=True)
    places, code = wrapper.resolve(PositionProvider), wrapper.module.code_for_node
    starts = [0]
    for line in source.splitlines(keepends=True):
        starts.append(starts[-1] + len(line))
    nodes = [wrapper.module]
    while nodes:
        node = nodes.pop()
        nodes += [child for child in node.children if not isinstance(child, NOT_BEHAVIOUR)]
        for changed in changes_of(node):
            start, end = places[node].start, places[node].end
            old = source[starts[start.line - 1] + start.column : starts[end.line - 1] + end.column]
            yield Mutant(str(path), start.line, start.column, old, code(changed).strip())


class Survey:
    """A pytest plugin that notes the lines and the CPU time of each quick test that passes."""

    def __init__(self):
        self.coverage = coverage.Coverage(None, include=[f"{COPY}/{t}" for t in TARGETS])
        self.seconds = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        signal.signal(signal.SIGPROF, lambda *_: pytest.skip("too slow"))
        signal.setitimer(signal.ITIMER_PROF, LONGEST_TEST_S)
        self.coverage.switch_context(item.nodeid)
        began_s = time.process_time()
        try:
            outcome = yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            self.coverage.switch_context("")
        self.seconds[item.nodeid] = time.process_time() - began_s
        return outcome

    def run(self, tests):
        with self.coverage.collect():
            pytest.main([*OPTIONS, "-k", LEFT_OUT, *tests], plugins=[self])
        data = self.coverage.get_data()
        lines = {os.path.relpath(f): data.contexts_by_lineno(f) for f in data.measured_files()}
        Path("survey.json").write_text(json.dumps({"seconds": self.seconds, "lines": lines}))


def tests_for(mutant, survey, left_s):
    """The tests that reach a mutant, led by those that are quick and reach rare lines near it."""
    seconds, lines = survey["seconds"], survey["lines"].get(mutant.file, {})
    span = range(mutant.line, mutant.line + mutant.old.count("\n") + 1)
    reaching = {test for line in span for test in lines.get(str(line), ())}
    worth = defaultdict(float)
    for line, tests in lines.items():
        # A constant is reached on import, outside any test.
        for test in seconds.keys() & (tests if reaching == {""} else reaching.intersection(tests)):
            worth[test] += 1 / len(tests) / (10 + abs(int(line) - mutant.line))
    chosen = []
    for test in sorted(worth, key=lambda test: ((seconds[test] + 0.02) / worth[test], test)):
        if (left_s := left_s - seconds[test]) > 0:
            chosen.append(test)
    return chosen


def in_a_child(work, cpu_s):
    """Whether ``work`` returns something false in a silent copy of this process, and in time."""
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (cpu_s, cpu_s))
            resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
            for stream in (1, 2):
                os.dup2(os.open("last.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), stream)
            os._exit(bool(work()))
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def pass_all(tests, seconds):
    return in_a_child(lambda: pytest.main([*OPTIONS, "-x", *tests]), int(4 + 2 * seconds))


@contextmanager
def applied(mutant):
    path = Path(mutant.file)
    source, compiled = path.read_text(), Path(importlib.util.cache_from_source(mutant.file))
    try:
        # Python would take a change of the same length in the same second for no change.
        compiled.unlink(missing_ok=True)
        path.write_text(mutant.applied_to(source))
        compile(path.read_text(), mutant.file, "exec")
        yield
    finally:
        compiled.unlink(missing_ok=True)
        path.write_text(source)


def prepare(tests):
    """Move into a copy of the project, and survey its tests."""
    shutil.rmtree(COPY, ignore_errors=True)
    for folder in ("netsquid_qmroute", "tests", "examples"):
        shutil.copytree(ROOT / folder, COPY / folder, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", COPY)
    enter()
    if not in_a_child(lambda: Survey().run(tests), 900):
        sys.exit(f"The tests could not be surveyed: see {COPY / 'last.log'}.")


def enter():
    os.chdir(COPY)
    sys.path.insert(0, str(COPY))
    del sys.modules["tests"]
    # Imported once here, they are free in every child.
    for library in LIBRARIES:
        importlib.import_module(library)


def judge(mutants, minutes, seconds):
    survey = json.loads(Path("survey.json").read_text())
    counts, survivors = Counter(), []
    for mutant in mutants:
        used = os.times()
        if used.user + used.system + used.children_user + used.children_system > 60 * minutes:
            break
        tests = tests_for(mutant, survey, seconds)
        if tests and counts.total() == counts["unreached"] and not pass_all(tests, seconds):
            sys.exit(f"The tests fail without a mutant: see {COPY / 'last.log'}.")
        with applied(mutant):
            fate = (
                "unreached" if not tests else "survived" if pass_all(tests, seconds) else "killed"
            )
        counts[fate] += 1
        if fate != "killed":
            print(f"{fate:9} {mutant}", flush=True)
            survivors.append(asdict(mutant))
            SURVIVORS.write_text(json.dumps(survivors, indent=1))
    print(f"Tried {counts.total()} of {len(mutants)} mutants: {dict(counts)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("patterns", nargs="*", default=["*"], help="only files that match")
    parser.add_argument("--minutes", type=float, default=20, help="stop after this CPU time")
    parser.add_argument("--seed", type=int, default=0, help="for the order of the mutants")
    parser.add_argument("--seconds", type=float, default=8, help="of tests for each mutant")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="the files or folders to use")
    options = parser.parse_args()
    prepare(options.tests)
    files = [
        path
        for path in sorted(Path("netsquid_qmroute").rglob("*.py"))
        if all(any(fnmatch(str(path), p) for p in each) for each in (TARGETS, options.patterns))
        and path.name not in ("node_protocols.py", "netsquid_import.py")
    ]
    mutants = [mutant for path in files for mutant in mutants_of(path)]
    random.Random(options.seed).shuffle(mutants)
    # Otherwise each child's garbage collector would walk, and so copy, all that is here.
    gc.freeze()
    judge(mutants, options.minutes, options.seconds)


if __name__ == "__main__":
    main()
