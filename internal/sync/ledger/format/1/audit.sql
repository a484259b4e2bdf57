-- The audit trail is the entries themselves. This table finds those that name an object.
CREATE TABLE relayd_audit (
    object   BYTEA  NOT NULL,
    position BIGINT NOT NULL,
    PRIMARY KEY (object, position)
) WITHOUT ROWID;

CREATE TABLE relayd_audit_state (
    id       BIGINT PRIMARY KEY,
    position BIGINT NOT NULL, -- the trail is the entries above it; the others may be pruned
    indexed  BIGINT NOT NULL  -- relayd_audit covers the trail up to here
);
INSERT INTO relayd_audit_state VALUES (1, 0, 0);
