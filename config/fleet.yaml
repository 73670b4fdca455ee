# One file for a whole fleet. Run it on every host, and with --role worker on a few more machines.

fleet:
  brokers: ["${KAFKA_BROKERS:-127.0.0.1:9092}"]
  # client:
  #   security.protocol: sasl_ssl
  #   ssl.ca.location: /etc/qadstream/kafka-ca.pem # Unless the system trusts the brokers already.
  #   sasl.mechanism: SCRAM-SHA-512
  #   sasl.username: qadstream
  # client_files: { sasl.password: /etc/qadstream/kafka-password }

sources:
  app: { type: statsd, udp: 127.0.0.1:8125 }

monitors:
  - name: api
    match: api.{route}.duration
    by: [route] # Not the host, or each would keep a series of its own.
    suspects: [agent] # The page then names a slow host.
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
