-- A job database as the first release wrote it. Every later release must open it, so never edit this file.
CREATE TABLE factbot_schema (version INTEGER PRIMARY KEY);
INSERT INTO factbot_schema VALUES (1);
CREATE TABLE factbot_jobs (
    delivery TEXT PRIMARY KEY,
    installation TEXT NOT NULL,
    lane TEXT NOT NULL,
    job TEXT NOT NULL,
    state TEXT NOT NULL,
    turn INTEGER NOT NULL DEFAULT 1,
    dispatched_turn INTEGER NOT NULL DEFAULT 0,
    waits INTEGER NOT NULL DEFAULT 0,
    crashes INTEGER NOT NULL DEFAULT 0,
    superseded INTEGER NOT NULL DEFAULT 0,
    detail TEXT NOT NULL DEFAULT '',
    received_at DOUBLE PRECISION NOT NULL,
    due_at DOUBLE PRECISION NOT NULL
);
CREATE INDEX factbot_jobs_by_state ON factbot_jobs (state, lane);
CREATE UNIQUE INDEX factbot_jobs_one_running_in_a_lane ON factbot_jobs (lane) WHERE state = 'running';
CREATE TABLE factbot_workers (name TEXT PRIMARY KEY, alive_until DOUBLE PRECISION NOT NULL);
CREATE TABLE factbot_usage (
    day TEXT NOT NULL,
    installation TEXT NOT NULL,
    tokens BIGINT NOT NULL,
    cpu_seconds DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (day, installation)
);
CREATE TABLE factbot_chores (
    name TEXT PRIMARY KEY,
    started_at DOUBLE PRECISION NOT NULL,
    done_until DOUBLE PRECISION NOT NULL
);
INSERT INTO factbot_jobs VALUES ('d', '1', '5/7',
    '{"kind": "review", "repository": "acme/widgets", "repository_id": 5, "installation": 1, "number": 7, "head_sha": "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", "rerun": false, "sender": "", "command": "", "argument": "", "comment_id": 0, "thread_id": 0}',
    'queued', 2, 1, 0, 0, 0, '', 1700000000.5, 1700000001.5);
