# For the Compose profile "fleet". The workers run the same file, with --role worker.
listen: 0.0.0.0:19683
state_dir: /var/lib/qadstream
fleet: { brokers: ["kafka:9092"] }
sources:
  statsd: { type: statsd, udp: 0.0.0.0:8125 }
monitors:
  - { name: timers, by: [metric], suspects: [agent] }
