-- The one row that every writer locks first.
CREATE TABLE relayd_state (
    id             BIGINT PRIMARY KEY,
    store          TEXT   NOT NULL, -- identity, in every token and in the cursor
    arrival        BIGINT NOT NULL, -- of the last event
    head           BIGINT NOT NULL, -- position of the last entry
    packs          BIGINT NOT NULL, -- position of the packs in force
    clock          BIGINT NOT NULL, -- nanoseconds; the last time of arrival that became a version
    newest_removal BYTEA  NOT NULL, -- a version above it need not look for removals
    forgotten      BYTEA  NOT NULL  -- the newest version among the events that were pruned
);

-- The tuples that exist, each with the version of its newest add.
CREATE TABLE relayd_tuples (
    tuple   BYTEA   PRIMARY KEY,
    subject BYTEA   NOT NULL, -- the first 200 bytes of its key
    version BYTEA   NOT NULL,
    direct  BOOLEAN NOT NULL,
    caveat  TEXT    NOT NULL,
    context TEXT    NOT NULL,
    expires BIGINT  NOT NULL
) WITHOUT ROWID;
CREATE INDEX relayd_tuples_by_subject ON relayd_tuples (subject, tuple);

-- The newest removal of each pattern, kept for good.
CREATE TABLE relayd_removals (
    pattern BYTEA   PRIMARY KEY,
    version BYTEA   NOT NULL,
    direct  BOOLEAN NOT NULL
) WITHOUT ROWID;

-- Events, to know one again and to say which made a tuple. A version ends with its event's arrival.
CREATE TABLE relayd_events (
    arrival  INTEGER PRIMARY KEY,
    source   TEXT    NOT NULL,
    id       TEXT    NOT NULL,
    content  BYTEA   NOT NULL, -- digest
    effect   BYTEA   NOT NULL, -- digest
    type     TEXT    NOT NULL,
    version  BYTEA   NOT NULL,
    timeless BOOLEAN NOT NULL, -- it came with no time, so this row is kept for good
    actor    TEXT    NOT NULL,
    received BIGINT  NOT NULL, -- microseconds
    outcome  TEXT    NOT NULL
);
CREATE INDEX relayd_events_by_identity ON relayd_events (source, id, content);

-- The rejected events that wait for an operator. Each belongs to the row of relayd_events with its arrival.
CREATE TABLE relayd_rejected (
    arrival    INTEGER PRIMARY KEY,
    reason     TEXT    NOT NULL,
    removes    BOOLEAN NOT NULL,
    replayable BOOLEAN NOT NULL,
    stamp      BIGINT  NOT NULL, -- microseconds; the broker's time, or 0
    attempts   BIGINT  NOT NULL,
    body       BYTEA   NOT NULL
);

-- What the ledger owes SpiceDB, in order.
CREATE TABLE relayd_entries (
    position  INTEGER PRIMARY KEY,
    committed BIGINT  NOT NULL, -- microseconds
    body      BYTEA   NOT NULL
);

-- Every set of packs that has been in force.
CREATE TABLE relayd_packs (
    position INTEGER PRIMARY KEY,
    digest   TEXT    NOT NULL,
    body     BYTEA   NOT NULL
);
