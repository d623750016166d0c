"""Put numbered scenarios through the relations, and print each that is broken, with its seed."""

import argparse
import json
import signal
import sys
from collections import Counter, defaultdict
from pathlib import Path

from .checking import PER_SCENARIO, RELATIONS, Verdict, check, chosen


class OutOfTime(BaseException):
    """Not an Exception, or it would be taken for a fault of the run."""


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.relations", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, help="the first scenario's seed")
    add("--count", type=int, default=40, help="how many scenarios")
    add("--only", default=",".join(RELATIONS), metavar="NAME,NAME", help="of %(default)s")
    add("--per", type=int, default=PER_SCENARIO, help="how many relations each scenario meets")
    add("--keep", type=Path, metavar="FOLDER", help="save the scenarios of broken relations here")
    add("--limit", type=float, default=0, metavar="SECONDS", help="CPU time to give up a check at")
    arguments = parser.parse_args()
    arguments.only = arguments.only.split(",")
    if unknown := [name for name in arguments.only if name not in RELATIONS]:
        parser.error(f"there is no relation {', '.join(unknown)}; --help lists them")
    return arguments


def check_within(limit_s, seed, name):
    def give_up(*_):
        raise OutOfTime

    signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, limit_s)
    try:
        return check(seed, name)
    except OutOfTime:
        return Verdict(seed, name, "unfinished", f"over {limit_s:g} s")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def keep(verdict, folder):
    for number, scenario in enumerate(verdict.scenarios):
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{verdict.seed}-{verdict.relation}-{number}.json"
        path.write_text(json.dumps(scenario, indent=1), encoding="utf-8")


def in_words(outcomes):
    return ", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items()))


def main():
    arguments = parse_arguments()
    outcomes = defaultdict(Counter)
    for seed in range(arguments.first, arguments.first + arguments.count):
        for name in chosen(seed, arguments.only, arguments.per):
            limit_s = arguments.limit
            verdict = check_within(limit_s, seed, name) if limit_s else check(seed, name)
            outcomes[name][verdict.outcome] += 1
            if verdict.why:
                print(verdict, flush=True)
            if arguments.keep:
                keep(verdict, arguments.keep)
    for name in sorted(outcomes):
        print(f"  {name}: {in_words(outcomes[name])}")
    in_all = sum(outcomes.values(), Counter())
    print(f"{arguments.count} scenarios: {in_words(in_all)}")
    return 1 if in_all["broken"] else 0


if __name__ == "__main__":
    sys.exit(main())
