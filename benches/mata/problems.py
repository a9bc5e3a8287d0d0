"""Seeded problems of inclusion, equivalence and emptiness, of the kinds that the field measures on."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field


@dataclass
class Automaton:
    """Its states are numbers, and its labels formulas."""

    initial: set[int] = field(default_factory=set)
    accepting: set[int] = field(default_factory=set)
    moves: set[tuple[int, str, int]] = field(default_factory=set)

    def text(self) -> str:
        """As the published problems are written, with the states that do not accept in `%Final`."""
        states = {state for source, _, target in self.moves for state in (source, target)}
        rejecting = sorted((states | self.initial) - self.accepting)
        lines = [
            "@NFA-bits",
            "%Initial " + " | ".join(f"q{state}" for state in sorted(self.initial)),
            "%Final " + " & ".join(f"!q{state}" for state in rejecting),
        ]
        lines += (f"q{source} {label} q{target}" for source, label, target in sorted(self.moves))
        return "\n".join(lines) + "\n"


@dataclass
class Problem:
    name: str
    question: str
    operands: list[Automaton]


def cube(value: int, bits: int) -> str:
    return "(" + " & ".join(f"{'' if value >> bit & 1 else '!'}a{bit}" for bit in reversed(range(bits))) + ")"


def any_of(values: Sequence[int], bits: int) -> str:
    return "(" + " | ".join(cube(value, bits) for value in values) + ")"


def at_random(rng: random.Random, states: int, density: float) -> Automaton:
    """The model of Tabakov and Vardi, over two symbols."""
    moves = {
        (rng.randrange(states), cube(symbol, 1), rng.randrange(states))
        for symbol in range(2)
        for _ in range(int(density * states))
    }
    return Automaton({0}, {0, *rng.sample(range(1, states), states * 4 // 5)}, moves)


def layered(rng: random.Random, layers: int, width: int, bits: int) -> Automaton:
    """Like the configurations of a row of processes: moves go to the next layer, or stay in their own."""
    symbols = [cube(rng.getrandbits(bits), bits) for _ in range(20)]
    automaton = Automaton({0}, set(range((layers - 1) * width, layers * width)))
    for state in range((layers - 1) * width):
        layer = state // width
        for symbol in rng.sample(symbols[layer % 8 :][:8], 3):
            for _ in range(rng.choice([1, 2, 2, 3])):
                onward = layer + (rng.random() < 0.8)
                automaton.moves.add((state, symbol, onward * width + rng.randrange(width)))
    return automaton


def abstracted(rng: random.Random, automaton: Automaton, share: float) -> Automaton:
    """Merges some neighbouring states, and so accepts more."""
    states = 1 + max(max(source, target) for source, _, target in automaton.moves)
    merged = [state - (state % 2 and rng.random() < share) for state in range(states)]
    return Automaton(
        {merged[state] for state in automaton.initial},
        {merged[state] for state in automaton.accepting},
        {(merged[source], label, merged[target]) for source, label, target in automaton.moves},
    )


def chain(loop: str | None, labels: Sequence[str], last_loop: str | None = None, first: int = 0) -> Automaton:
    """The pattern `loop* labels last_loop*`, with its states numbered from `first`."""
    last = first + len(labels)
    moves = {(state, label, state + 1) for state, label in enumerate(labels, first)}
    moves |= {(state, label, state) for state, label in [(first, loop), (last, last_loop)] if label}
    return Automaton({first}, {last}, moves)


def either(*parts: Automaton) -> Automaton:
    whole = Automaton()
    for part in parts:
        whole.initial |= part.initial
        whole.accepting |= part.accepting
        whole.moves |= part.moves
    return whole


def problems(seed: int) -> Iterator[Problem]:
    rng = random.Random(seed)
    for layers, width, bits in [(20, 25, 5), (40, 50, 12), (100, 40, 40)]:
        model = layered(rng, layers, width, bits)
        coarse = abstracted(rng, model, 0.2)
        yield Problem(f"model-{layers * width}-within", "includes", [coarse, model])
        yield Problem(f"model-{layers * width}-outside", "includes", [model, coarse])

    everything = chain(None, [], any_of([0, 1], 1))
    everything.moves.add((0, cube(0, 1), 1))
    for states, density in [(200, 2.0), (400, 2.5), (1000, 3.0)]:
        yield Problem(f"universal-{states}", "includes", [at_random(rng, states, density), everything])
        yield Problem(
            f"random-{states}", "includes", [at_random(rng, states, density), at_random(rng, states, 1.5)]
        )

    a, b, c = (cube(ord(letter), 16) for letter in "abc")
    ab = any_of([ord("a"), ord("b")], 16)
    for length in [60, 500]:
        nth_last = chain(ab, [a] + [ab] * length)
        yield Problem(
            f"nth-last-{length}", "includes", [either(nth_last, chain(None, [c], first=9000)), nth_last]
        )
    for length in [10, 13]:
        halves = either(chain(ab, [a] + [ab] * length), chain(ab, [b] + [ab] * length, first=100))
        yield Problem(f"two-halves-{length}", "equiv", [halves, chain(ab, [ab] * (length + 1))])

    every = r"\true"
    for length in [200, 1000]:
        yield Problem(f"clash-{length}", "empty", [chain(ab, [letter] + [ab] * length) for letter in (a, b)])
    for count in [6, 10]:
        letters = [cube(ord("a") + place, 16) for place in range(count)]
        yield Problem(f"each-letter-{count}", "empty", [chain(every, [letter], every) for letter in letters])
    classes = [any_of(rng.sample(range(32, 127), 30), 16) for _ in range(12)]
    patterns = [
        either(
            *(
                chain(rng.choice(classes), rng.choices(classes, k=12), every, 100 * branch)
                for branch in range(3)
            )
        )
        for _ in range(4)
    ]
    yield Problem("filters-empty", "empty", patterns[:3])
    yield Problem("filters-within", "includes", patterns[1:])
