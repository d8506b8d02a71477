"""The pieces of random programs, over the whole Python subset.

In a form, `$x` stands for a form of sort `x`, a line `$B` or `$L` for a block or a loop's body, and
`#` for a new number. Every function has the same variables, so any form fits anywhere. The first
forms of a sort, up to the `;;`, end the recursion.
"""

FORMS = {
    "i": """a ; b ; a ; b ; 0 ; 1 ; 2 ; 3 ; G ; o.n ; $r ;; $r ; ($i + $i) ; ($i - $i) ; ($i * $i)
        ($i // $i) ; ($i % 3) ; ($i % $i) ; (-$i) ; abs($i) ; ($i & $i) ; ($i ^ $i) ; ($i >> 1)
        (1 << $i % 3) ; ($i ** 2) ; (~$i) ; len($l) ; len($s) ; len($d) ; len($e) ; len($t) ; $l[$i]
        $l[0] ; $l[-1] ; $t[$i % 2] ; $d[$k] ; $d.get($k, $i) ; $d.pop($k, 0) ; $l.pop() ; sum($g)
        $d.setdefault($k, $i) ; max($i, $i) ; min($l) ; max($g, default=$i) ; int($b) ; int($f)
        min($l, key=lambda z: -z, default=0) ; $l.count($i) ; $l.index($i) ; $s.find($s) ; $c ; $c
        ($i if $b else $i) ; ($i or $i) ; ($i and $i) ; $o.n ; $o.twice ; $o.bump($i) ; $o($i)
        $o[$i] ; len($o) ; Box.made ; $o.shared ; TABLE[$i % 3][$i % 2] ; next(it, $i) ; next(it)
        (lambda z, w=$i: z + w + a)($i) ; $h($i) ; round($f) ; math.floor($q) ; ord($s[0])
        int(str($i)) ; divmod($i, 2)[$b] ; down($i % 3, $l) ; spread(*$l, k=$i) ; sum($e)
        spread($i, **{'k': $i, 'z': 1}) ; $q.numerator ; getattr($o, 'extra', $i) ; Box.fixed($i)
        sum($d.values()) ; rows[$i % 2][0] ; len(rows[-1]) ; $s.count('a') ; int($s or '0', 16)""",
    "r": """random.randint(0, 1) ; random.randrange(3) ; random.choice([0, 2]) ; coin() ;;
        random.getrandbits(1) ; random.randrange(1, 6, 2) ; random.choice($l) ; secrets.randbits(1)
        random.randint(0, $i % 3) ; int(random.random() * 3) ; random.choices([0, 1], [1, 3])[0]
        random.choices((1, 2, 3), cum_weights=[0.25, 0.25, 1])[0] ; random.randrange($i)
        random.choices([0, 1], weights=[1, abs($i)])[0] ; int(random.uniform(-1.5, 1.5))
        secrets.choice(range(2)) ; (1 - 2 * random.randint(0, 1))""",
    "b": """(a < b) ; (a == 1) ; (random.random() < 0.3) ; (b > 0) ; True ;; ($i < $i) ; ($i == $i)
        ($i != $i) ; (0 <= $i < $i) ; (not $v) ; ($b and $b) ; ($b or $b) ; ($i in $l) ; ($k in $d)
        ($i not in $e) ; ($s in $s) ; ($l == $l) ; ($l < $l) ; ($t >= $t) ; ($s < $s) ; ($v == $v)
        ($v != $v) ; ($l is $l) ; ($o is $o) ; ($o == $o) ; ($o < $o) ; ($v is None) ; bool($v)
        ($f < $f) ; ($q <= $i) ; ($e <= $e) ; ($d == $d) ; any(z > $i for z in $g) ; all($g)
        isinstance($v, (int, str)) ; isinstance($o, Sub) ; $s.startswith($s) ; $s.isdigit()
        (u < 0.5) ; (0.25 < u <= 0.75) ; (1 - u > 0.4) ; (random.random() < Fraction($i, 4))
        hasattr($o, 'extra') ; ($i in $g) ; ($o in objs) ; ($v in $t)
        (random.uniform(1, 3) > $i)""",
    "f": """x ; 0.5 ; 0.1 ; -1.5 ;; ($f + $f) ; ($f * $i) ; ($i / $i) ; ($f - $q) ; float($i)
        abs($f) ; ($f // 1) ; ($f % 2) ; round($f, 1) ; math.sqrt($i) ; max($f, $f)
        (2.0 ** $i)""",
    "q": "q ; Fraction(1, 3) ;; Fraction($i, $i) ; ($q + $i) ; ($q * $q) ; ($q / $i) ; ($q ** 2)",
    "s": """s ; s ; 'a' ; '' ; 'b1' ; random.choice('ab') ;; ($s + $s) ; ($s * ($i % 3)) ; $s[$i]
        $s[$i:] ; $s[::-1] ; str($v) ; repr($v) ; $s.upper() ; $s.replace('a', $s) ; $s.strip('a')
        '-'.join(map(str, $g)) ; $s.join($s) ; f'{a}:{s!r:>4}{x:.1f}' ; f'{xs}{v}' ; str($o)
        ('%d %s' % ($i, $v)) ; '{}{k:02}'.format($v, k=$i) ; chr(97 + $i % 3) ; $s.split('a')[0]
        ($s if $b else $s) ; ''.join(sorted($s)) ; $s.zfill($i) ; type($v).__name__ ; ''.join($l)
        $s.partition('1')[2] ; max($s, $s) ; $o.name()""",
    "l": """xs ; xs ; ys ; o.items ; LOG ; [1, 2] ; [] ;; [$i, $i] ; ($l + $l) ; ($l * ($i % 3))
        $l[$i:] ; $l[:$i] ; $l[::-1] ; list($g) ; sorted($g) ; sorted($l, reverse=$b) ; $l.copy()
        [z + $i for z in $g if $b] ; [*$g, $i] ; ($l if $b else $l) ; ($l or $l) ; $o.items
        TABLE[$i % 3] ; rows[$i % 2] ; random.sample($l, $i % 3) ; random.choices($l, k=$i % 3)
        sorted($e) ; sorted($l, key=$h) ; [z * w for z in $t for w in range(z % 3)] ; keep($i)
        random.choice([xs, ys]) ; [b := z for z in (a, 1)]""",
    "t": """t ; (1, 0) ; (a, b) ;; ($i, $i) ; tuple($g) ; ($t + $t) ; $t[1:] ; divmod($i, 3)
        (*$l, $i) ; max($t, $t)""",
    "k": "0 ; 1 ; a ; 'a' ; s ;; $i ; $s ; $t ; $b ; $f ; None",
    "d": """d ; d ; MEMO ; {0: 1} ;; {$k: $i, $k: $i} ; {**$d, $k: $i} ; dict($d) ; $d.copy()
        {z: $i for z in $g} ; dict(zip($g, $g)) ; ($d | $d) ; dict(a=$i)""",
    "e": """e ; e ; {1, 2} ; set() ;; {$i, $i} ; set($g) ; ($e | $e) ; ($e & $e) ; ($e - $e)
        ($e ^ $e) ; {z % 2 for z in $g} ; $e.union($l)""",
    "g": """xs ; t ; range(2) ; ys ;; $l ; $t ; range($i % 4) ; range($i, 0, -2) ; walk($i % 3)
        (z + $i for z in $g) ; map($h, $g) ; filter(None, $g) ; reversed($l) ; $d.values() ; it
        (z * w for z, w in zip($g, $g)) ; (z + w for z, w in enumerate($g)) ; iter($l) ; $o
        (w for z, w in $d.items()) ; map(ord, $s) ; chain($g, $g)""",
    "o": """o ; o ; p ; ONE ;; Box($i) ; Sub($i, $l) ; ($o + $o) ; ($i + $o) ; objs[$i % 2]
        ($o if $b else $o) ; Sub.of($i) ; random.choice(objs) ; ($o.link or $o) ; max($o, $o)""",
    "h": "h ; abs ; o.bump ;; (lambda z: z + $i) ; counter($i) ; $o ; logged($h) ; $o.bump",
    "v": """v ; v ; a ; s ; None ; xs ;; $i ; $b ; $s ; $l ; $t ; $d ; $f ; $q ; ($v, $v) ; [$v]
        ($v if $b else $v) ; ($v or $v) ; random.choice([$v, $v]) ; ($v + $v) ; $v[0] ; len($v)""",
    "x": """ValueError ; KeyError ; IndexError ; Oops ; ZeroDivisionError ; LookupError ; Exception
        TypeError ; StopIteration ;;""",
}  # fmt: skip

SIMPLE = """a = $i ; b = $i ; a = $r ; b = $r ; a += $i ; b -= $i ; s = $s ; s += $s ; x = $f
    q = $q ; xs = $l ; ys = $l ; ys = xs ; t = $t ; d = $d ; e = $e ; o = $o ; p = $o ; v = $v
    v = $v ; h = $h ; it = iter($g) ; u = random.random() ; G = $i ; G += 1 ; a, b = $t
    a, b = b, $i ; a, *ys = $g ; a = b = $i ; $l.append($i) ; xs.append($r) ; $l.extend($t)
    xs += $l ; xs *= $i % 3 ; $l.insert($i, $i) ; $l.remove($i) ; $l.sort() ; $l.reverse()
    $l.clear() ; $l[$i] = $i ; $l[0] += $i ; del $l[$i] ; $l[$i:] = $l ; del $l[:$i] ; $c
    random.shuffle($l) ; $d[$k] = $i ; $d[$k] += 1 ; del $d[$k] ; $d.update($d) ; $d.clear()
    $e.add($i) ; $e.discard($i) ; $e.remove($i) ; e |= $e ; e -= $e ; $o.n = $i ; $o.n += $i
    $o.twice = $i ; $o.items = $l ; $o.extra = $i ; $o.link = $o ; Box.shared = $i ; o += $o
    objs.append($o) ; rows[$i % 2] = $l ; rows.append($l) ; TABLE[$i % 3][0] = $i ; print($v, $o)
    assert $b ; assert $b, $s ; t += $t ; v = $d.popitem() ; ys.extend(walk($i % 3)) ; $i ; $v"""

COMPOUND = [
    "if $b:\n    $B",
    "if $b:\n    $B\nelse:\n    $B",
    "if $v:\n    $B\nelif $b:\n    $B",
    "if $b:\n    return $R",
    "if $b:\n    raise $x($i)",
    "for a in $g:\n    $L",
    "for b in $g:\n    $L\nelse:\n    $B",
    "for v in $d:\n    $L",
    "for s in $s:\n    $L",
    "for p in objs[:2]:\n    $L",
    "n# = 0\nwhile n# < 2 and $b:\n    n# += 1\n    $L\nelse:\n    $B",
    "while xs:\n    a = xs.pop()\n    $L",
    "try:\n    $B\nexcept $x:\n    $B",
    "try:\n    $B\nexcept Exception as error:\n    s = type(error).__name__",
    "try:\n    $B\nexcept ($x, $x) as error:\n    v = error.args\nelse:\n    $B",
    "try:\n    $B\nexcept $x:\n    $B\n    raise\nfinally:\n    $B",
    "try:\n    $B\nfinally:\n    $B",
    "with Guard($l, $b) as b:\n    $B",
    "match $v:\n    case 0 | None:\n        $B\n    case [int(a), *_] if $b:\n        $B\n"
    "    case str(s):\n        $B\n    case {0: b}:\n        $B",
    "match $o, $t:\n    case Sub(n=1), _:\n        $B\n    case Box(a), (b, 0):\n        $B\n"
    "    case _:\n        $B",
    "def inner#(z):\n    nonlocal a, xs\n    a += z\n    xs = $l\n    return $i\nh = inner#",
    "def source#():\n    yield $i\n    if $b:\n        yield from $t\n    yield a\nit = source#()",
]

DEFINITIONS = {
    "Fraction": "from fractions import Fraction",
    "G": "G = 1",
    "LOG": "LOG = [0]",
    "MEMO": "MEMO = {z: z * z for z in range(2)}",
    "TABLE": "TABLE = [[z, z + 1] for z in range(2)]\nTABLE.append(TABLE[0])",
    "Oops": "class Oops(ValueError):\n    pass",
    "coin": "def coin(p=0.5):\n    return 1 if random.random() < p else 0",
    "keep": "def keep(z, kept=[]):\n    kept.append(z)\n    return kept",
    "spread": "def spread(z=0, /, *rest, k, **more):\n    return z + len(rest) * k + len(more)",
    "chain": "def chain(*parts):\n    for part in parts:\n        yield from part",
    "walk": "def walk(n):\n    while n > 0:\n        n -= 1\n        yield n + random.randrange(2)",
    "down": """
        def down(n, xs):
            if n <= 0 or random.random() < 0.5:
                return len(xs)
            xs.append(n)
            return 1 + down(n - 1, xs)""",
    "counter": """
        def counter(total):
            def add(z):
                nonlocal total
                total += z
                return total
            return add""",
    "logged": """
        def logged(function):
            def wrapper(*args, **keywords):
                LOG.append(len(args))
                return function(*args, **keywords)
            return wrapper""",
    "Guard": """
        class Guard:
            def __init__(self, log, swallows):
                self.log, self.swallows = log, swallows
            def __enter__(self):
                return len(self.log)
            def __exit__(self, kind, error, trace):
                self.log.append(int(kind is None))
                return self.swallows""",
    "Box": """
        class Box:
            made = shared = 0
            link = None
            __match_args__ = ('n',)
            def __init__(self, n):
                self.n, self.items = n, [n]
                Box.made += 1
            @property
            def twice(self):
                return 2 * self.n
            @twice.setter
            def twice(self, value):
                self.n = value // 2
            @classmethod
            def of(cls, n):
                return cls(n)
            @staticmethod
            def fixed(n):
                return n + 1
            def bump(self, by):
                self.n += by
                return self.n
            def name(self):
                return type(self).__name__
            def __call__(self, z):
                return self.n - z
            def __len__(self):
                return len(self.items)
            def __getitem__(self, i):
                return self.items[i]
            def __add__(self, other):
                return Box(self.n + 2 * other.n)
            def __radd__(self, other):
                return Box(self.n + 5)
            def __lt__(self, other):
                return self.n < other.n
            def __repr__(self):
                return f'Box({self.n})'""",
    "Sub": """
        class Sub(Box):
            def __init__(self, n, items=None):
                super().__init__(n + 1)
                if items is not None:
                    self.items = items
            def bump(self, by):
                return super().bump(by) + 1
            def __eq__(self, other):
                return self.n == other.n if isinstance(other, Sub) else NotImplemented
            def __iter__(self):
                yield self.n""",
    "ONE": "ONE = Box(1)",
}

VARIABLES = {
    "a": "1", "b": "2", "s": "'ab'", "x": "0.25", "q": "Fraction(1, 2)", "xs": "[2, 0, 1]",
    "ys": "[1]", "t": "(0, 1)", "d": "{0: 2, 1: 0, 'a': 1}", "e": "{0, 1}", "o": "Box(0)",
    "p": "Sub(1)", "v": "None", "h": "abs", "it": "iter([1, 2, 3])", "u": "random.random()",
    "objs": "[o, p]", "rows": "[xs, [3]]",
}  # fmt: skip

RESULTS = "$v ; $i ; $b ; a ; (a, b) ; xs ; (xs, ys) ; (s, v) ; d ; (o.n, o.items)"

MODULES = """bisect collections copy functools heapq itertools json math operator random secrets
    statistics string"""
