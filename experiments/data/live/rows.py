"""A table's rows as they arrive. The first of them are read as a file, which fixes the layout."""

import codecs
import io
import itertools
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

from experiments.data.live.demand import Demand, promptly
from experiments.data.live.feed import Feed
from experiments.data.readers.clip import Clip, Hints, Stream
from experiments.data.readers.tables.pattern import NO_ROWS
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.sequel import Sequel
from experiments.data.readers.tables.table import ParsedTable, parse
from experiments.data.readers.tables.text import WINDOWS_1252, encoding_of, plain
from experiments.data.scene import Live, Sample

LEAST_ROWS = 12  # that show what each column is
MOST_TITLES = 500  # lines with no data
BACKLOG, BATCH = 2**22, 2**16  # characters: read as a file if they come at once; read together
MOMENT = 0.25  # seconds
LONGEST_LINE, LONGEST_CELL = 2**24, 50  # in characters; in lines
OPEN_QUOTE = re.compile(r'(^|[,;|\s])"([^"]|"")*$')


def read_rows(pipe: Any, hints: Hints, demand: Demand) -> Clip:
    live = Live()
    feed = Feed(_records(pipe), 256, live.closed)
    live.close = feed.close
    try:
        table, lines, ended = _head(feed, hints, demand)
    except BaseException:
        feed.close()
        raise
    clip = table.clip
    clip.stream = Stream(live)
    if not ended:
        clip.stream = Stream(live, _rest(feed, Sequel(table, hints), lines + 1))
        clip.count = None
    return clip


def _head(feed: Feed[str], hints: Hints, demand: Demand) -> tuple[ParsedTable, int, bool]:
    """The table so far, its number of lines, and whether that is all of it.

    It has the rows that train, and all others that are ready: more rows leave less to guess.
    """
    train = demand.train(1)
    least = max(demand.start + train, LEAST_ROWS)
    least = min(least, demand.stop or least)
    records = list(itertools.islice(feed, least))
    if demand.halves:
        records += promptly(feed, train + LEAST_ROWS)
    records += _ready(feed, BACKLOG, MOMENT)
    while True:
        text, ended = "".join(records), feed.exhausted
        try:
            table = parse(split_rows(text), hints, ended)
            lacking = least - (table.clip.count or 0)
        except ValueError as error:
            if str(error) != NO_ROWS or ended or len(records) > MOST_TITLES:
                raise
            lacking = least
        if ended or lacking <= 0:
            return table, text.count("\n"), ended
        records += itertools.islice(feed, lacking)


def _rest(feed: Feed[str], sequel: Sequel, line: int) -> Iterator[Sample]:
    for record in feed:
        text = "".join([record, *_ready(feed, BATCH, 0)])
        yield from sequel.samples(text, line)
        line += text.count("\n")
    sequel.end()


def _ready(feed: Feed[str], characters: int, silence: float) -> Iterator[str]:
    for record in promptly(feed, characters, silence, longest=2 * MOMENT):
        yield record
        if (characters := characters - len(record)) <= 0:
            return


def _records(pipe: Any) -> Generator[str]:
    """Lines; or several at once, where a quoted cell runs over them."""
    with closing(pipe):
        lines = _lines(pipe)
        for line in lines:
            record = line
            if line.count('"') % 2 and OPEN_QUOTE.search(line):
                for following in itertools.islice(lines, LONGEST_CELL):
                    record += following
                    if following.count('"') % 2:
                        break
            yield record


def _lines(pipe: Any) -> Iterator[str]:
    encoding, errors = encoding_of(pipe.peek(4))
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    unended, content = "", b"-"
    while content:
        content = pipe.read(BATCH)
        text = decoder.decode(content, final=not content).translate(WINDOWS_1252)
        *lines, unended = (unended + text).split("\n")
        yield from (plain(line) + "\n" for line in lines)
        if len(unended) > LONGEST_LINE:
            raise ValueError("it has no line ends; it must be a video, or a row per line")
    if unended := plain(unended):
        yield unended
