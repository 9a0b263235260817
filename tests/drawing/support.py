"""Charts to draw, and reading a drawing back from its SVG alone."""

from itertools import combinations, pairwise
from unicodedata import east_asian_width
from xml.etree import ElementTree

from recipes.reader import read_recipe
from stepchord.drawing import svg
from tests.support.core import push, recipe, selection, transition

NS = "{http://www.w3.org/2000/svg}"
_ADVANCE = 12 * 0.603  # DejaVu Sans Mono and Menlo, the widest of the fonts named


def tangle(random):
    """Transitions that lead anywhere, also into and out of a selection, and words of any length."""
    sizes = (random.choice([0, 0, 0, 3, 20]) for _ in range(random.randint(5, 16)))
    names = [f"S{n}" + random.choice(["Long", "弁"]) * size for n, size in enumerate(sizes)]
    pairs = [(random.choice(names[max(0, n - 3) : n]), names[n]) for n in range(1, len(names))]
    pairs += [(random.choice(names), random.choice(names)) for _ in range(random.randint(0, 8))]
    branches = []
    if random.random() < 0.4:
        a, b, c = random.sample(names, 3)
        branches = [selection("Pick", f"{a} {b}", c)]
        pairs += [(random.choice(names), "Pick"), ("Pick", random.choice(names))]
    conditions = (" OR ".join(["level > 80"] * random.choice([1, 1, 1, 3, 12])) for _ in pairs)
    ways = [
        transition(f"{source}>{target} if {condition}", priority=random.randint(0, 1))
        for (source, target), condition in zip(pairs, conditions, strict=True)
    ]
    actions = [push(f"do_{name}", name) for name in names if random.random() < 0.4]
    return recipe(" ".join(names), *ways, actions=actions, branches=branches)


class Picture:
    def __init__(self, source):
        self.recipe = read_recipe(source) if isinstance(source, dict) else source
        self.root = ElementTree.fromstring(svg(self.recipe))

    def all(self, role):
        return self.root.findall(f".//*[@class='{role}']")

    def step(self, name):
        (group,) = (each for each in self.all("step") if each.get("data-name") == name)
        return area(group.find("*[@class='box']"))

    def axis(self, name):
        left, _, right, _ = self.step(name)
        return (left + right) / 2

    def words(self, role):
        return [each.text for each in self.all(role)]

    def segments(self, *roles):
        return [
            ends for role in roles for each in self.all(role) for ends in pairwise(points(each))
        ]

    def collisions(self):
        """Text, boxes and lines that touch, but for a box's own text and lines to its edge."""
        boxes = [area(each) for role in ("box", "cell") for each in self.all(role)]
        held = {each for role in ("name", "qualifier", "action-name") for each in self.all(role)}
        texts = {each: area(each) for each in self.root.iter(f"{NS}text") if each.text}
        lines = [_around(ends) for ends in self.segments("wire", "rail", "bar", "arrow")]
        loose = boxes + [box for each, box in texts.items() if each not in held]
        found = [(a, b) for a, b in combinations(loose, 2) if _overlap(a, b)]
        found += [(a, b) for a, b in combinations(texts.values(), 2) if _overlap(a, b)]
        found += [(a, b) for a in loose for b in lines if _overlap(a, b)]
        wires = [_around(ends) for ends in self.segments("wire")]
        crossed = [(a, b) for a, b in combinations(wires, 2) if _overlap(a, b)]
        spilt = [each.text for each in held if not any(inside(texts[each], box) for box in boxes)]
        return found + crossed + spilt


def points(element):
    return [tuple(map(int, pair.split(","))) for pair in element.get("points").split()]


def area(element):
    """Left, top, right and bottom."""
    if element.get("points"):
        return _around(points(element))
    if element.get("r"):
        x, y, r = (int(element.get(key)) for key in ("cx", "cy", "r"))
        return x - r, y - r, x + r, y + r
    x, y = int(element.get("x")), int(element.get("y"))
    if element.get("width"):
        return x, y, x + int(element.get("width")), y + int(element.get("height"))
    width = _ADVANCE * sum(1 + (east_asian_width(c) in "WF") for c in element.text or "")
    left = x - width / 2 if element.get("text-anchor") == "middle" else x
    return left, y - 11, left + width, y + 3


def inside(a, b):
    return b[0] <= a[0] and b[1] <= a[1] and a[2] <= b[2] and a[3] <= b[3]


def _around(corners):
    xs, ys = zip(*corners, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
