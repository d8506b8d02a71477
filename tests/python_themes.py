"""Themes: further forms, which crowd a random program with one kind of difficulty.

They are written as in `python_forms.py`. A header that ends in `$E` promises the oracle that its
loop or recursion ends soon or never. So it may neither draw nor hold a block.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tests import python_forms


class Theme(NamedTuple):
    simple: str
    compound: Sequence[str]
    results: str
    forms: Mapping[str, str] = {}
    """Those of a sort that `python_forms.py` has too are used beside its own."""
    variables: Mapping[str, str] = {}
    definitions: Mapping[str, str] = {}
    """Each may use those before it. Their holes are filled once for each program."""
    purity: float = 0.8
    """The share of the statements that are its own."""
    recursion_limits: Sequence[int | None] = (None,)


_MAY_STOP = "\n    if random.random() < 0.125:\n        break"
"""Numbers are widened only in stored states, which follow draws. This draw adds few runs."""

_NUMBERS = Theme(
    forms={
        "y": "-3 ; -2 ; -1 ; 0 ; 1 ; 1 ; 2 ; 2 ; 3 ; 5 ;;",
        "n": """m ; m ; m ; n ; n ; $y ;; ($n + $n) ; ($n - $n) ; ($n * $n) ; ($n // $y)
            ($n // $n)
            ($n % 3) ; ($n % $n) ; ($n % 5 - 2) ; (-$n) ; abs($n) ; (~$n) ; ($n >> 1) ; ($n & 3)
            (2 ** abs($n % 7)) ; (($n) ** 2) ; min($n, $n) ; max($n, $y) ; int($w) ; round($w)
            math.floor($w) ; math.ceil($w) ; divmod($n, $y)[0] ; ($n if $a else $n) ; int($a)
            random.randrange($n % 4) ; random.randint($y, 2) ; ($y - random.randrange(3))
            int($u) ; round($u) ; math.ceil($u) ; (4, 0, 7)[$n % 3] ; len(range($n))
            random.choices([0, 1], [$n % 3 + 1, 2])[0] ; random.choices([-1, 2], [$p, 0.5])[0]""",
        "w": """w ; w ; 0.5 ; -1.5 ; 0.1 ; (m / 4) ;; ($w + $w) ; ($w - $n) ; ($w * $w) ; ($w * $y)
            ($n / $n) ; ($w / $w) ; (-$w) ; abs($w) ; float($n) ; ($w // 1) ; ($w % 2) ; $p
            math.sqrt($n) ; math.log($n) ; math.exp(-abs($w)) ; math.atan($w) ; min($w, $w)
            (0.5 ** $n) ; (($w) ** 2) ; round($w, 1) ; (Fraction($n, 3) + $w)""",
        "p": """0.5 ; 0.3 ; w ;; (1 / (abs($n) + 1)) ; ($n % 3 / 4) ; (0.5 ** abs($n)) ; (1 - $p)
            ($p * $p) ; Fraction($n % 4, 3) ; (0.2 + $n % 2 / 2) ; $w""",
        "u": """random.random() ; u ;; ($u * 2.5) ; ($y - $u) ; ($u + $w) ; ($u / -0.4) ; (-$u)
            random.uniform(-1, 1.5) ; ($u - 0.25)""",
        "a": """(m < $y) ; (n == $y) ; (m > n) ; (random.random() < $p) ;; ($n < $n) ; ($n <= $n)
            ($n >= $y) ; ($n == $n) ; ($n != $y) ; ($w < $w) ; ($w >= $n) ; ($w == $w) ; (not $n)
            ($u < $p) ; ($u >= $w) ; ($p < u < $p) ; ($n in (0, 2)) ; ($a and $a) ; ($a or $a)
            ($y - random.randrange(30) <= -10 + $y) ; (3 * random.randint(-2, 2) + $y > $y)""",
    },
    variables={"m": "$y", "n": "random.choice([$y, $y])", "w": "0.5"},
    simple="m = $n ; n = $n ; m += $n ; n -= $n ; m *= $y ; w = $w ; w *= $p ; w += 0.1",
    compound=[
        f"for _ in range(4):\n    m += $y{_MAY_STOP}\n    $L",
        f"for _ in range(4):\n    m += $y\n    n -= $y{_MAY_STOP}",
        "for _ in range(3):\n    n += random.choice([$y, $y])",
        f"for _ in range(6):\n    m = $n{_MAY_STOP}",
        f"for _ in range(5):\n    w = $w{_MAY_STOP}",
        f"for m in range($y, 4):{_MAY_STOP}\n    $L",
        f"for n in range(3, $y, -1):{_MAY_STOP}\n    $L",
        "while random.random() < 0.25:\n    m += $y",
        "m %= 7\nwhile m != $y:  $E\n    m -= 2",
        "n = $n % 9\nwhile n > $y:  $E\n    n //= $y or 2",
        "if $a:\n    $B\nelse:\n    $B",
        "if $a:\n    return $R",
        "try:\n    $B\nexcept (ZeroDivisionError, ValueError):\n    m = $y",
    ],
    results="$n ; $n ; $a ; $a ; $w",
    purity=1,
)

_GENERATORS = Theme(
    forms={
        "n": "m ; m ; 0 ; 1 ; 2 ; 3 ;; (m + 1) ; (a % 3)",
        "z": """deal($n) ; deal($n) ; fresh($n) ; iter(range($n)) ; iter([0] * $n) ;; fall($n)
            relay($z) ; skipped($z) ; (z + 1 for z in $z) ; map(abs, $z) ; iter('ab' * $n)
            itertools.islice($z, $n) ; itertools.chain($z, $z) ; reversed([1] * $n)
            (z for _ in range($n) for z in deal($n))""",
        "g": "it ; it ;; $z ; relay(it) ; walk($n)",
        "i": "m ;; len(list($z)) ; len([*it])",
    },
    variables={"m": "random.choice([0, 1, 2, 3])", "it": "fresh(m)"},
    definitions={
        "deal": "def deal(n):\n    i = 0\n    while i < n:\n        yield i\n        i += 1",
        "fall": "def fall(n):\n    while n >= 1:\n        n -= 1\n        yield n",
        "relay": "def relay(source):\n    yield from source",
        "skipped": "def skipped(source):\n    next(source, None)\n    return source",
        "fresh": "def fresh(n):\n    return skipped(deal(n))",
    },
    simple="""it = $z ; it = relay(it) ; next(it) ; v = next(it, None) ; m = random.randrange(4)
        v = list(it) ; v, s = it ; b = len(list(zip(it, it))) ; v = any(it) ; it = skipped(it)""",
    compound=[
        "while next(it, None) is not None:  $E\n    it = $z",
        "while True:  $E\n    for v in $z:\n        break\n    else:\n        break",
        "while True:  $E\n    for v in it:\n        it = $z\n        break\n"
        "    else:\n        break",
        "it = $z\nwhile next(it, None) is not None:  $E\n    if m > $n:\n        it = $z",
        "for v in it:\n    $L",
        "for v in $z:\n    $L\nelse:\n    $B",
        "n# = 0\nwhile n# < $n:\n    n# += 1\n    $L",
        "n# = 0\nwhile n# < m:  $E\n    n# += 1\n    if n# > $n:\n        n# = $n",
        "try:\n    $B\nexcept (StopIteration, RuntimeError):\n    $B",
        "def gen#(n):\n    while n < $n:\n        n += 1\n        yield $i\nv = list(gen#(0))",
    ],
    results="v ; b ; m ; None ; next(it, None)",
)

_FEW = "ws = alias = [z % 4 for z in xs[:3]]"
"""Few and small, so that a loop which counts them down ends soon."""

_CHANGES = Theme(
    forms={
        "y": "0 ; 1 ; 2 ; 7 ; a ; a ;; random.choice([0, 7])",
        "z": """xs ; d ; e ; d.items() ; d.keys() ; d.values() ; reversed(xs) ; dq ;; reversed(d)
            reversed(d.items()) ; reversed(d.values()) ; enumerate(xs) ; zip(d, xs) ; iter(d)
            reversed(dq) ; (z for z in e) ; (z for z in d) ; map(str, d) ; filter(None, xs)
            list(d)
            itertools.chain(xs, d) ; itertools.islice(xs, 1, None) ; sorted(e) ; enumerate(e)""",
        "m": """xs.pop() ; xs.clear() ; xs.remove($y) ; xs.reverse() ; del xs[:1] ; d.popitem()
            d.pop($y, 0) ; d.clear() ; d[0] = $y ; d[$y] = 1 ; d.setdefault($y) ; d.update({$y: 0})
            e.add($y) ; e.discard($y) ; e.clear() ; e |= {$y} ; dq.append($y) ; dq.popleft()
            dq.rotate() ; dq[0] = $y ; xs[:] = [$y] ; xs = [$y] ; d = {} ; xs.sort() ;;""",
        "j": """ws.append(z) ; ws.insert(0, z) ; ws.extend([z]) ; ws += [z - 1] ; ws[9:] = [z]
            ws.append(z - 1) ; alias.append(z) ; ws = [*ws, z] ; ws *= 1 ; ws.pop() ;;""",
    },
    variables={
        "xs": "[2, 0, 1][: random.choice([1, 3])]",
        "d": "{0: 1, random.choice([0, 1]): 2}",
        "e": "{0, random.choice([0, 1])}",
        "dq": "collections.deque([0, a])",
        "it": "iter(d)",
    },
    simple="$m ; $m ; it = iter($z) ; v = next(it, None) ; b = len([*it]) ; xs.append($y)",
    compound=[
        "for v in $z:\n    $m",
        "for v in $z:\n    b += 1\n    if $b:\n        $m",
        "for v in $z:\n    $m\n    break",
        "for v in $z:\n    $L",
        "for v in it:\n    $m\nelse:\n    $B",
        "for v in xs:\n    if len(xs) < 5:\n        xs.append($y)",
        f"{_FEW}\nfor z in ws:  $E\n    $j",
        f"{_FEW}\nfor z in ws:  $E\n    if z > a % 3:\n        $j",
        f"{_FEW}\nfor _, z in enumerate(ws):  $E\n    $j",
        f"{_FEW}\nfor z in reversed(ws):  $E\n    $j",
        "try:\n    $B\nexcept RuntimeError:\n    b = -1",
    ],
    results="b ; b ; xs ; len(d) ; None ; (b, len(e))",
)

_ERRORS = Theme(
    forms={
        "y": "a ; a ; (a - 1) ; b ; random.randrange(3) ; (a > 0) ;;",
        "z": """(6 // $y) ; (6 % $y) ; int(1 / $y) ; xs[$y + 1] ; ys[$y] ; d[$y] ; (1 << $y - 1)
            int('1x'[$y % 2]) ; ys.pop() ; risky($y) ;; math.isqrt($y - 1) ; random.randrange($y)
            xs.index($y + 1) ; max(xs[: $y]) ; (1 + (1, None)[$y % 2]) ; len((s, 0)[$y % 2])
            next(iter(xs[: $y])) ; d.pop($y) ; (o, None)[$y % 2].n ; shielded($y) ; int(0 ** -$y)
            sum(risky(z) for z in range($y)) ; len(range(0, 4, $y)) ; random.choice(xs[: $y])""",
    },
    definitions={
        "risky": "def risky(z):\n    if z == 2:\n        raise $x(z)\n    return 4 // z",
        "shielded": """
            def shielded(z):
                try:
                    z = risky(z)
                finally:
                    return z""",
    },
    simple="b = $z ; b = $z ; $z ; print($z) ; assert $z ; b, v = xs[: $y] ; del d[$y] ; a = $r",
    compound=[
        "try:\n    $B\nexcept $x:\n    $B",
        "try:\n    $B\nexcept (ArithmeticError, LookupError):\n    b = -1\nelse:\n    $B",
        "try:\n    $B\nfinally:\n    $B",
        "try:\n    $B\nfinally:\n    return $R",
        "try:\n    $B\nfinally:\n    if $b:\n        return $R",
        "for _ in range(2):\n    try:\n        $L\n    finally:\n        continue",
        "while True:\n    try:\n        $B\n    finally:\n        break",
        "try:\n    $z\nexcept Exception:\n    while True:  $E\n        pass",
        "try:\n    $z\n    b = 0\nfinally:\n    while b:  $E\n        pass",
        "try:\n    $B\nexcept $x as error:\n    raise $x(0) from error",
        "with Guard(ys, $b):\n    $B",
        "if $y == 2:\n    while True:  $E\n        pass",
        "for _ in range($y):\n    $L",
    ],
    results="b ; b ; None ; 1 ; a",
)

_LINKS = Theme(
    forms={
        "j": """head ; head ; tail ; tail ;; Link($j) ; Link(None) ; (head.next or tail) ; grown($r)
            random.choice([head, tail]) ; copy.copy($j) ; ($j if $b else $j)""",
        "n": "nest ; nest ; [] ;; [$n] ; [$n, $n] ; [1, $n] ; bush(2)",
        "z": """length($j) ; length($j) ; last($j).n ; stride($j) ; size($n)
            $j.depth() ;; even($j)
            height($n) ; len(list(along($j))) ; length(tail.next)""",
    },
    variables={"tail": "Link(None)", "head": "Link(tail)", "nest": "[[], [0]]"},
    definitions={
        "Link": """
            class Link:
                def __init__(self, after):
                    self.next, self.n = after, 1
                def depth(self):  $E
                    return self.n + (self.next.depth() if self.next else 0)""",
        "grown": "def grown(n):\n    return Link(grown(n - 1) if 0 < n < 4 else None)",
        "length": "def length(link):  $E\n    return 0 if link is None else 1 + length(link.next)",
        "last": "def last(link):  $E\n    return last(link.next) if link.next else link",
        "even": """
            def even(link):  $E
                return link is None or odd(link.next)
            def odd(link):
                return link is not None and even(link.next)""",
        "stride": """
            def stride(link):
                total = 0
                while link is not None:  $E
                    link, total = link.next, total + link.n
                return total""",
        "along": """
            def along(link):
                while link:  $E
                    yield link
                    link = link.next""",
        "bush": "def bush(n):\n    return [bush(n - 1), 0] if n and random.random() < 0.5 else []",
        "size": """
            def size(tree):  $E
                return 1 + sum(size(z) for z in tree) if isinstance(tree, list) else 1""",
        "height": """
            def height(tree):  $E
                most = 0
                for part in tree:
                    if type(part) is list:
                        most = max(most, 1 + height(part))
                return most""",
    },
    simple="""head = $j ; tail = $j ; $j.next = $j ; tail.next = head ; head.next = None ; b = $z
        b = $z ; $z ; $j.n = a ; nest = $n ; nest.append($n) ; nest = [nest] ; v = $j is $j
        tail.next = random.choice([None, $j]) ; head = copy.deepcopy(head) ; print(nest)""",
    compound=[
        "if random.random() < 0.25:\n    $B",
        "if a:\n    $B\nelse:\n    $B",
        "for _ in range(a % 3):\n    $L",
    ],
    results="$z ; $z ; b ; v ; ($z > 1)",
    purity=0.95,
)

_CLOSURES = Theme(
    forms={
        "m": """(lambda: not f()) ; (lambda: f() and f()) ; (lambda: f() or coin() > 0) ; both(f)
            (lambda: f()) ; (lambda: f() != f()) ; (lambda: coin(0.25) > 0 and f()) ;;""",
        "j": """(lambda z: f(f(z))) ; (lambda z: f(1 - z)) ; (lambda z: f(z) if z else coin())
            (lambda z: 1 - f(z)) ; (lambda z: f(z) // max(z, f(0))) ;;""",
        "w": "(lambda: True) ; (lambda: False) ; (lambda: random.random() < 0.25) ; f ; f ;;",
        "n": "4 ; 5 ; 6 ; (a + 4) ;;",
        "z": """tower($w, $n) ; search($w) ; twist(lambda z: 1 - z, $n) ; twist(lambda z: z, $n)
            spin(lambda: a > 0) ; f() ;;""",
    },
    variables={"f": "lambda: random.random() < 0.5"},
    definitions={
        "both": "def both(f):\n    return lambda: f() and f()",
        "tower": "def tower(f, n):\n    return tower($m, n - 1) if n else f()",
        "search": """
            def search(f):
                if random.random() < 0.5:
                    return f()
                return search($m)""",
        "twist": "def twist(f, n):\n    return twist($j, n - 1) if n else f(1)",
        "spin": "def spin(f):  $E\n    return f() or spin(lambda: f())",
        "wrapped": "def wrapped(f):\n    return $m",
    },
    simple="b = $z ; f = wrapped(f) ; a = $r",
    compound=["if $z:\n    $B", "for _ in range($n):\n    f = wrapped(f)"],
    results="$z ; $z ; ($z == b)",
    purity=1,
)

_DEPTHS = Theme(
    forms={
        "n": "a ; (a + 2) ; 3 ; 5 ; random.randrange(4) ;;",
        "z": """dive($n) ; summed($n) ; listed($n) ; len(list(nested($n))) ; wander() ; retry($n)
            mapped($n) ; keyed($n) ; Deep($n).n ; (lambda: dive($n))() ; down($n, []) ;;""",
    },
    definitions={
        "dive": "def dive(n):\n    return n if n <= 0 else 1 + dive(n - 1)",
        "summed": "def summed(n):\n    return 1 + sum(summed(z) for z in range(n)[-1:])",
        "listed": "def listed(n):\n    return len([listed(z) for z in range(n)[-1:]])",
        "nested": "def nested(n):\n    yield n\n    if n > 0:\n        yield from nested(n - 1)",
        "wander": "def wander():\n    return 0 if random.random() < 0.5 else 1 + wander()",
        "mapped": "def mapped(n):\n    return 1 + sum(map(lambda z: mapped(z), range(n)[-1:]))",
        "keyed": "def keyed(n):\n    return max(range(n)[-1:], key=keyed, default=0)",
        "retry": """
            def retry(n):
                try:
                    return retry(n + 1)
                except RecursionError:
                    return n""",
        "Deep": """
            class Deep:
                def __init__(self, n):
                    self.n = Deep(n - 1).n + 1 if n > 0 else 0""",
    },
    simple="b = $z ; b += $z ; $z ; a = $r",
    compound=["try:\n    $B\nexcept RecursionError:\n    b = -1", "if $b:\n    $B"],
    results="$z ; b",
    purity=0.9,
    recursion_limits=(3, 4, 5, 6, 8),
)

_LIBRARY = Theme(
    forms={
        "i": """a ;; bisect.bisect_left(sorted($l), $i) ; bisect.bisect($l, $i) ; math.gcd($i, $i)
            functools.reduce($z, $g, $i) ; functools.reduce($z, $g) ; $z($i, $i) ; math.prod($g)
            functools.partial($z, $i)($i) ; max($g, key=$y, default=0) ; min($g, key=$y, default=0)
            heapq.heappop(heap) ; heapq.heappushpop(heap, $i) ; heapq.heapreplace(heap, $i)
            dq.pop() ; dq.popleft() ; dq[$i] ; len(dq) ; dq.count($i) ; tally[$k] ; tally.total()
            math.comb($i, $i) ; math.isqrt($i) ; math.factorial($i % 5) ; pow($i, 2, $i)
            cached($i)
            operator.itemgetter($i)($l) ; ($i).bit_length() ; Pair(*$t).y ; round($i, -1)
            Point($i, $i).x ; Colour($i).value ; $s.rfind($s) ; $s.index($s) ; $t.index($i)
            len(groups[$i]) ; math.lcm($i, $i) ; math.ceil($f) ; math.trunc($q) ; sum($g, $i)""",
        "y": "abs ; (lambda z: z % 2) ; (lambda z: z > 1) ; (lambda z: 0) ; operator.neg ;;",
        "z": "operator.add ; operator.sub ; operator.mul ; max ; (lambda z, w: 2 * z - w) ;;",
        "f": """x ;; statistics.mean($l) ; statistics.median($l) ; math.fsum($g) ; math.fabs($i)
            math.pow($i, 2) ; math.hypot($i, $f) ; math.copysign($f, $i) ; math.fmod($i, $i)
            math.log($i) ; math.exp($i % 3) ; float($s) ; sum([$f, $f, $f])""",
        "b": """(a < b) ;; math.isclose($f, $f) ; operator.contains($l, $i) ; $e.isdisjoint($g)
            (Point($i, $i) < Point($i, $i)) ; (Pair($i, $i) == $t) ; ($i in dq) ; $s.endswith($s)
            (tally == collections.Counter($g)) ; ($s in string.ascii_lowercase) ; callable($v)
            ($i in $d.values()) ; (($k, $i) in $d.items()) ; $e.issubset($g) ; $s.isalpha()
            ($i in range($i, 4)) ; (Colour($i % 2) is Colour.RED)""",
        "l": """xs ;; heapq.nsmallest($i, $g) ; heapq.nlargest($i, $g, key=$y) ; list(dq) ; heap[:]
            sorted($g, key=$y, reverse=$b) ; sorted($g, key=functools.cmp_to_key(operator.sub))
            copy.copy($l) ; copy.deepcopy(rows)[0] ; json.loads(json.dumps($l)) ; groups[$i]
            [w for z, w in tally.most_common($i)] ; heaped($l) ; sorted_by_heap($l)
            list(collections.deque($g, $i % 3)) ; pushed_left($l, $i % 3)""",
        "s": """s ;; json.dumps($l) ; $s.center($i, '*') ; $s.title() ; $s.rstrip($s) ; bin($i)
            $s.removeprefix($s) ; format($i, '03') ; repr(Point($i, $i)) ; repr(Pair($i, $i))
            repr(dq) ; Colour($i % 2).name ; '|'.join($s.split($s)) ; $z.__name__ ; $s.ljust($i)""",
        "d": """d ;; dict(collections.Counter($g)) ; dict(tally - collections.Counter($g))
            dict.fromkeys($g, $i) ; dict(collections.OrderedDict($d)) ; Pair($i, $i)._asdict()
            dict(enumerate($g, $i)) ; copy.deepcopy($d)""",
        "g": """xs ;; itertools.accumulate($g, $z) ; itertools.accumulate($g, initial=$i)
            itertools.islice($g, $i) ; itertools.islice($g, $i, $i, 2) ; itertools.chain($g, $g)
            itertools.islice(itertools.count($i, $i), 3) ; itertools.islice(itertools.cycle($g), 4)
            itertools.repeat($i, $i % 3) ; itertools.takewhile($y, $g) ; itertools.dropwhile($y, $g)
            itertools.filterfalse($y, $g) ; itertools.compress($g, $g) ; map($z, $g, $g)
            itertools.starmap($z, itertools.pairwise($g)) ; map(sum, itertools.product($t, $t))
            itertools.starmap($z, itertools.zip_longest($g, $g, fillvalue=7)) ; reversed(dq)
            itertools.starmap($z, itertools.combinations($t, 2)) ; map(sum, zip($g, $g, $g))
            itertools.starmap($z, itertools.permutations($t, 2)) ; tally.values()
            itertools.chain.from_iterable([$g, $g])""",
    },
    variables={
        "heap": "heaped([3, a, 1, 2])",
        "dq": "collections.deque([a, 5], random.choice([2, None]))",
        "tally": "collections.Counter([a, 1, 1])",
        "groups": "collections.defaultdict(list, {0: [a]})",
    },
    definitions={
        "heaped": """
            def heaped(items):
                heapq.heapify(heap := list(items))
                return heap""",
        "sorted_by_heap": """
            def sorted_by_heap(items):
                heap = []
                for item in items:
                    heapq.heappush(heap, item)
                return [heapq.heappop(heap) for _ in items]""",
        "pushed_left": """
            def pushed_left(items, limit):
                queue = collections.deque(maxlen=limit)
                queue.extendleft(items)
                return list(queue)""",
        "cached": "@functools.lru_cache(maxsize=2)\ndef cached(z):\n    return z + coin()",
        "Pair": "Pair = collections.namedtuple('Pair', 'x y')",
        "Point": """
            from dataclasses import dataclass
            @dataclass(order=True)
            class Point:
                x: int
                y: int = 0""",
        "Colour": "from enum import Enum\nclass Colour(Enum):\n    RED = 0\n    BLUE = 1",
    },
    simple="""a = $i ; b = $i ; xs = $l ; ys = list($g) ; x = $f ; s = $s ; d = $d ; v = $b
        heapq.heappush(heap, $i) ; bisect.insort(xs, $i) ; dq.append($i) ; dq.appendleft($i)
        dq.extend($t) ; dq.rotate($i) ; dq.remove($i) ; dq.insert($i, $i) ; tally[$k] += 1
        tally.update($t) ; tally.subtract($t) ; groups[$i].append($i) ; xs.sort(key=$y)
        e.update($g) ; e.symmetric_difference_update($t)""",
    compound=["for b in $g:\n    $L", "try:\n    $B\nexcept $x:\n    $B", "if $b:\n    $B"],
    results="$i ; $l ; $b ; $s ; $f ; (a, b, xs, ys) ; list($g) ; (list(dq), heap) ; $d",
    purity=0.95,
)

THEMES = {
    "general": Theme(python_forms.SIMPLE, python_forms.COMPOUND, python_forms.RESULTS),
    "numbers": _NUMBERS,
    "generators": _GENERATORS,
    "changes": _CHANGES,
    "errors": _ERRORS,
    "links": _LINKS,
    "closures": _CLOSURES,
    "depths": _DEPTHS,
    "library": _LIBRARY,
}
