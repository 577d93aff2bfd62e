"""The tables of a folder's index.

A file is served if it has no problem. Triggers keep the counts, and the terms of the instances, in
step with the files that are served, so that no change has to read the rest of its series.
"""

from sinclair_service.sources.folder.terms import SUBSTRING_KEYWORDS

SCHEMA_VERSION = 6

_TABLES = f"""
    -- An id is never used again, so a scan can tell the rows that were written after it began.
    CREATE TABLE files (
        id INTEGER PRIMARY KEY AUTOINCREMENT, path BLOB NOT NULL, version TEXT NOT NULL,
        problem TEXT, series INTEGER, instance TEXT, frames INTEGER, checksum INTEGER,
        modified INTEGER, wholeness INTEGER, variant INTEGER, terms TEXT, attributes TEXT
    );
    CREATE INDEX files_by_path ON files (path, version);
    CREATE INDEX files_by_address ON files (series, instance, problem);
    CREATE INDEX files_by_problem ON files (problem) WHERE problem IS NOT NULL;

    -- What some instances of a series say of it and of their study.
    CREATE TABLE variants (
        id INTEGER PRIMARY KEY, series INTEGER NOT NULL, digest BLOB NOT NULL,
        instances INTEGER NOT NULL DEFAULT 0, attributes TEXT NOT NULL
    );
    CREATE UNIQUE INDEX variants_by_series ON variants (series, digest);

    CREATE TABLE series (id INTEGER PRIMARY KEY, study INTEGER NOT NULL, uid TEXT NOT NULL);
    CREATE UNIQUE INDEX series_by_study ON series (study, uid);

    -- Searches list them by `position`, which is `age` and then `uid`. See `summaries.py`.
    CREATE TABLE studies (
        id INTEGER PRIMARY KEY, uid TEXT NOT NULL UNIQUE, age BLOB NOT NULL, position BLOB NOT NULL,
        series INTEGER NOT NULL DEFAULT 0, instances INTEGER NOT NULL DEFAULT 0,
        is_countable INTEGER, variants_digest BLOB
    );
    CREATE INDEX studies_by_position ON studies (position);

    -- See `terms.py`. A study's term has series 0, and only an instance's term is counted.
    CREATE TABLE terms (
        tag INTEGER, term TEXT, age BLOB, study INTEGER, series INTEGER, instances INTEGER,
        PRIMARY KEY (tag, term, age, study, series)
    ) WITHOUT ROWID;
    CREATE INDEX terms_by_study ON terms (tag, study, series, term);
    CREATE VIRTUAL TABLE substrings USING fts5 (
        {", ".join(SUBSTRING_KEYWORDS)}, tokenize = 'trigram case_sensitive 1', columnsize = 0
    );

    CREATE TABLE totals (
        studies INTEGER, series INTEGER, instances INTEGER, writes INTEGER, has_been_whole INTEGER
    );
    INSERT INTO totals VALUES (0, 0, 0, 0, FALSE);
    CREATE TABLE problems (problem TEXT PRIMARY KEY, files INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE mounts (path BLOB PRIMARY KEY, identity TEXT NOT NULL);
"""


def _counting(row: str, step: int) -> str:
    """The statements that count a row of `files` in or out."""
    tag, term = "json_extract(value, '$[0]')", "json_extract(value, '$[1]')"
    terms, study = f"json_each({row}.terms)", "series JOIN studies ON studies.id = series.study"
    served = f"series.id = {row}.series AND {row}.problem IS NULL"
    counting = f"""
        UPDATE variants SET instances = instances + {step}
            WHERE id = {row}.variant AND {row}.problem IS NULL;
        INSERT INTO terms SELECT {tag}, {term}, age, study, series.id, {step}
            FROM {study} CROSS JOIN {terms} WHERE {served}
            ON CONFLICT DO UPDATE SET instances = instances + {step};
        INSERT INTO problems SELECT {row}.problem, {step} WHERE {row}.problem IS NOT NULL
            ON CONFLICT DO UPDATE SET files = files + {step};"""
    # For one list of whole keys, SQLite would seek by the tag alone.
    emptied = f"""
        DELETE FROM terms WHERE instances = 0 AND series = {row}.series
            AND tag IN (SELECT {tag} FROM {terms}) AND term IN (SELECT {term} FROM {terms})
            AND (age, study) = (SELECT age, study FROM {study} WHERE {served});
        DELETE FROM problems WHERE problem = {row}.problem AND files = 0;"""
    return counting + emptied if step < 0 else counting


_ADD, _REMOVE = _counting("NEW", 1), _counting("OLD", -1)
SCHEMA = f"""{_TABLES}
    CREATE TRIGGER file_added AFTER INSERT ON files BEGIN {_ADD} END;
    CREATE TRIGGER file_removed AFTER DELETE ON files BEGIN {_REMOVE} END;
    CREATE TRIGGER file_ranked AFTER UPDATE OF problem ON files BEGIN {_REMOVE} {_ADD} END;
"""
