# PostgreSQL, with log_min_duration_statement = 0. A higher limit logs only the slow statements, whose median
# says little. To log fewer, set log_min_duration_sample = 0 and a log_statement_sample_rate instead.

sources:
  postgres:
    type: file
    path: /var/log/postgresql/postgresql-*.log
    format: postgres

monitors:
  - name: queries
    by: [database, phase] # One query can log a parse, a bind and an execute, which must not be pooled.
    suspects: [user]
