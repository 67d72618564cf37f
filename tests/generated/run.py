"""`python tests/generated/run.py COUNT [FAMILY ...]` runs that many models of each family, and counts the proofs."""

import sys
from collections import Counter
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from generated import detached, families
    from generated.case import faults, solved

    count, names = int(sys.argv[1]), sys.argv[2:]
    for family in (*families.FAMILIES, *detached.FAMILIES):
        if names and family.__name__ not in names:
            continue
        tally = Counter()
        for seed in range(count):
            case, result = solved(family, seed)
            status, found = result.proof["status"] if result.proof else "traced", faults(case, result)
            tally.update([status, "wrong" if found else "right"])
            if found:
                print(f"  seed {seed}, {status}: {'; '.join(found)}")
        print(f"{family.__name__}: {', '.join(f'{n} {what}' for what, n in sorted(tally.items()))}", flush=True)
