"""What C programmers mean by a name. Every guess that rests on one is checked by the runs, or errs towards silence."""

import re
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORD.findall(name) if not word.isdigit())


class Vocabulary:
    """Whole words, and endings for names that run their words together, such as `buflen` and `sdsfree`."""

    def __init__(self, whole: str, endings: str = "") -> None:
        self._whole, self._endings = {*whole.split(), *endings.split()}, tuple(endings.split())

    def _has(self, word: str) -> bool:
        return word in self._whole or word.endswith(self._endings)

    def in_(self, name: str) -> bool:
        return any(map(self._has, words(name)))

    def ends(self, name: str) -> bool:
        return any(map(self._has, words(name)[-1:]))

    def stem(self, name: str) -> str:
        """The name without these words."""
        return "".join(
            re.sub(f"({'|'.join(self._endings)})$", "", word) for word in words(name) if word not in self._whole
        )


LENGTH = Vocabulary(
    "n l sz cb nb num cnt cap room max avail space amount nmemb nelem nelems nitems nel argc",
    "len length size count bytes capacity",
)
INDEX = Vocabulary("i j idx pos at off which start from nth row col column width height depth", "index offset position")
NOT_A_LENGTH = Vocabulary(
    "flag flags mode level type kind base radix seed id key value val c ch fd options offset index pos"
)
ELEMENT_SIZE = Vocabulary("size sz width stride elsize elemsize itemsize")
CHARACTER = Vocabulary("c ch chr char character byte sep separator delim delimiter letter symbol")
OUTPUT = Vocabulary("out output dst dest destination result res ret to target", "outbuf")
BUFFER = Vocabulary("b p mem memory space storage scratch", "buf buffer buff")
END = Vocabulary("end stop limit last", "end")
CURSOR = Vocabulary("p pp s cursor pos ptr str string src in input text data")
PATH = Vocabulary("fn file dir", "path filename fname pathname")
DESCRIPTOR = Vocabulary("fd fildes descriptor")
FORMAT = Vocabulary("fmt format")
MODE = Vocabulary("mode")
CONTEXT = Vocabulary("ctx context user userdata opaque cookie arg closure udata ud baton priv")
CAPACITY = Vocabulary("cap reserved allocated footprint sizeof usage", "capacity avail alloc allocsize")
STATUS = Vocabulary("err error errno status result ok found")
HIDDEN = Vocabulary("private priv internal reserved pad padding unused unsafe unchecked")
STATE = Vocabulary("ctx context state")

INITIALISES = Vocabulary("initialize initialise setup construct ctor", "init")
MAY_INITIALISE = Vocabulary("reset clear start begin create new make mount zero default defaults", "open")
FORMATS = Vocabulary("format mkfs")
MAKES = Vocabulary("new create make open init initialize")
CONSTRUCTS = Vocabulary("new create make alloc open init initialize parse load get find next dup copy clone from read")
FILLS = Vocabulary(
    "scan parse load get next read stat copy dup clone peek pop find decode query info first fetch lookup"
)
WRITES = Vocabulary("read get format print snprintf dump recv poll fill generate str string gets tostring")
DESTROYS = Vocabulary(
    "delete del dispose deinit uninit fini term cleanup decref unref put release unmount dtor dealloc end",
    "free destroy close",
)
RETAINS = Vocabulary("incref retain ref addref")
ASKS = Vocabulary("get is at has")
SUCCESS = Vocabulary("ok success okay good none noerror")
