"""Reads the rows of a table from a pipe. The first rows are read as a file, and fix the layout."""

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
from experiments.data.readers.tables.continuity import runs_backwards, seconds_of
from experiments.data.readers.tables.pattern import NO_ROWS
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.sequel import Sequel
from experiments.data.readers.tables.table import ParsedTable, parse
from experiments.data.readers.tables.text import WINDOWS_1252, encoding_of, plain
from experiments.data.scene import Live
from experiments.errors import warn

LEAST_ROWS = 12  # This many rows are needed to tell what each column is.
MOST_TITLES = 500  # A pipe is refused if it starts with more lines than this that hold no data.
BACKLOG = 2**22  # Up to this many characters join the first rows, if they arrive without a pause.
BATCH = 2**16  # Later rows are parsed in batches of up to this many characters.
MOMENT = 0.25  # A silence of this many seconds counts as a pause.
LONGEST_LINE = 2**24  # A line may have this many characters.
LONGEST_CELL = 50  # A quoted cell may continue over this many further lines.
OPEN_QUOTE = re.compile(r'(^|[,;|\s])"([^"]|"")*$')


def read_rows(pipe: Any, hints: Hints, demand: Demand) -> Clip:
    """Wait for the first rows of a piped table, and return them as a clip."""
    live = Live()
    feed = Feed(_records(pipe), 256, live)
    try:
        table, lines, ended = _head(feed, hints, demand)
    except BaseException:
        feed.close()
        raise
    clip = table.clip
    clip.stream = Stream(live)
    clip.notes += table.continuity.notes()
    if not ended:
        sequel = Sequel(table, hints, warn, is_live=True)
        clip.stream = Stream(live, sequel.read(_blocks(feed), lines + 1))
        clip.count = None
    return clip


def _head(feed: Feed[str], hints: Hints, demand: Demand) -> tuple[ParsedTable, int, bool]:
    """Return the table so far, its number of lines, and whether the pipe has ended.

    The table has the training rows and any others that are ready, since more rows leave less to
    guess.
    """
    train = demand.train(1)
    least = max(demand.start + train, LEAST_ROWS)
    least = min(least, demand.stop or least)
    records = list(itertools.islice(feed, LEAST_ROWS if demand.seconds else least))
    if demand.halves:
        records += promptly(feed, train + LEAST_ROWS)
    records += _ready(feed, BACKLOG, MOMENT)
    while True:
        text, ended = "".join(records), feed.exhausted
        try:
            table = parse(split_rows(text), hints, ended, is_live=True)
            lacking = least - (table.clip.count or 0)
            seconds = seconds_of((table.clip.table and table.clip.table.timestamps) or ())
            if runs_backwards(seconds) and not ended:
                raise ValueError("its newest row comes first, which needs a file; give its path")
            if demand.seconds:
                is_covered = not seconds.size or seconds[-1] - seconds[0] >= demand.seconds
                lacking = 0 if is_covered else min(lacking, LEAST_ROWS)
        except ValueError as error:
            if str(error) != NO_ROWS or ended or len(records) > MOST_TITLES:
                raise
            lacking = least
        if ended or lacking <= 0:
            return table, text.count("\n"), ended
        records += itertools.islice(feed, lacking)


def _blocks(feed: Feed[str]) -> Iterator[str]:
    """Yield each further record, together with those that have already arrived after it."""
    for record in feed:
        yield "".join([record, *_ready(feed, BATCH, 0)])


def _ready(feed: Feed[str], characters: int, silence: float) -> Iterator[str]:
    """Yield the records that have already arrived, up to about `characters` in all."""
    for record in promptly(feed, characters, silence, longest=2 * MOMENT):
        yield record
        if (characters := characters - len(record)) <= 0:
            return


def _records(pipe: Any) -> Generator[str]:
    """Yield each line, or several lines at once where a quoted cell spans them."""
    with closing(pipe):
        lines = _lines(pipe)
        for line in lines:
            record = [line]
            if line.count('"') % 2 and OPEN_QUOTE.search(line):
                for following in itertools.islice(lines, LONGEST_CELL):
                    record.append(following)
                    if following.count('"') % 2:
                        break
                else:  # The line was torn inside the cell, which must not pass for a number.
                    yield line.removesuffix("\n") + ' (torn)"\n'
                    yield from record[1:]
                    continue
            yield "".join(record)


def _lines(pipe: Any) -> Iterator[str]:
    """Yield the decoded lines of the pipe as they arrive."""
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
