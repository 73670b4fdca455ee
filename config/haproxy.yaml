# HAProxy's httplog or tcplog, with or without a syslog prefix.

sources:
  haproxy:
    type: file
    path: /var/log/haproxy.log
    format: haproxy
    value: Ta # The total time. Or TR, Tw, Tc, Tr.

monitors:
  - name: backends
    by: [backend]
    suspects: [server, status_class]
    floor: 1ms # HAProxy logs whole milliseconds.
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
