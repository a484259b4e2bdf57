-- The keys made through the API. A revoked one stays, since the audit trail names it.
CREATE TABLE relayd_keys (
    id         TEXT   PRIMARY KEY,
    name       TEXT   NOT NULL,
    scopes     TEXT   NOT NULL, -- separated by spaces
    hash       BYTEA  NOT NULL, -- SHA-256 of the whole key
    created    BIGINT NOT NULL, -- microseconds
    created_by TEXT   NOT NULL,
    expires    BIGINT NOT NULL, -- microseconds, or 0
    revoked    BIGINT NOT NULL  -- microseconds, or 0
);
CREATE INDEX relayd_keys_by_revocation ON relayd_keys (revoked);
