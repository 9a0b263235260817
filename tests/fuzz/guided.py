"""Fuzz one target with coverage guidance. It needs `pip install atheris`.

python -m tests.fuzz.guided recipe /tmp/corpus -max_total_time=120
"""

import random
import sys
from pathlib import Path


def main(name, corpus, *options):
    import atheris

    with atheris.instrument_imports(include=["graph", "recipes", "bridges", "ruamel"]):
        from tests.fuzz import targets
        from tests.fuzz.mutation import mutated

    def mutate(raw, most, seed):
        ours = seed % 2 and raw
        return mutated(random.Random(seed), [raw])[:most] if ours else atheris.Mutate(raw, most)

    target = getattr(targets, name)
    Path(corpus).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(targets.SEEDS[target]):
        Path(corpus, f"seed-{number}").write_bytes(seed)
    arguments = [name, corpus, f"-artifact_prefix={corpus}-", "-timeout=10", *options]
    atheris.Setup(arguments, lambda raw: target(raw) and None, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
