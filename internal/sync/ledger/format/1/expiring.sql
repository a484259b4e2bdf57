-- Finds the next tuple to expire.
CREATE INDEX relayd_tuples_expiring ON relayd_tuples (expires) WHERE expires <> 0;
